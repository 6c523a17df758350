package cloud

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/veriloop/veriloop/shared/law"
	"github.com/veriloop/veriloop/shared/wire"
)

func gainLaw(t testing.TB, name string, gains ...float64) *law.Law {
	l, err := law.New(law.Spec{
		Name: name, Shape: law.Shape{Measurements: 1, Inputs: len(gains)}, D: slices.Collect(slices.Chunk(gains, 1)), GainDelta: 1,
	})
	if err != nil {
		t.Fatal(err)
	}
	return l
}

func testEvaluator(t testing.TB) *Evaluator {
	e, err := NewEvaluator(gainLaw(t, "cube", 3), gainLaw(t, "cube", 3), gainLaw(t, "tall", slices.Repeat([]float64{-77777}, 256)...))
	if err != nil {
		t.Fatal(err)
	}
	return e
}

// request has columns of the ciphertext 2, under a modulus of all ones.
func request(name string, bits, columns int) wire.Request {
	two := append(make([]byte, bits/4-1), 2)
	return wire.Request{
		Header: wire.Header{Run: [16]byte{9}, K: 7}, Scheme: wire.SchemePaillier, Law: name,
		N: bytes.Repeat([]byte{255}, bits/8), Columns: slices.Repeat([][][]byte{{two}}, columns),
	}
}

func answer(t *testing.T, r wire.Request) wire.Reply {
	payload, err := testEvaluator(t).Answer(r.Marshal())
	if err != nil {
		t.Fatal(err)
	}
	reply, err := wire.ParseReply(payload)
	if err != nil || reply.Header != r.Header {
		t.Fatalf("got %+v, %v", reply.Header, err)
	}
	return reply
}

func TestColumnsKeepTheirOrderAcrossTurns(t *testing.T) {
	r := request("cube", 4096, 64)
	for i := range r.Columns {
		r.Columns[i] = [][]byte{make([]byte, 1024)}
		r.Columns[i][0][1023-i] = 2
	}
	columns := answer(t, r).Columns
	for i, column := range columns {
		if column[0][1023-3*i] != 8 {
			t.Errorf("column %d is not (2·256^%d)³", i, i)
		}
	}
	if len(columns) != 64 {
		t.Errorf("%d columns", len(columns))
	}
}

func TestRefusals(t *testing.T) {
	for want, spoil := range map[string]func(*wire.Request){
		"unsupported: the scheme":     func(r *wire.Request) { r.Scheme = "lwe" },
		"unknown-law: no law":         func(r *wire.Request) { r.Law = "pi" },
		"bad-key: a key has":          func(r *wire.Request) { r.N = r.N[1:] },
		"bad-key: the modulus is":     func(r *wire.Request) { r.N[127] = 2 },
		"bad-key: the modulus has":    func(r *wire.Request) { r.N = bytes.Repeat([]byte{1}, 513) },
		"bad-shape: the law takes":    func(r *wire.Request) { r.Columns[1] = slices.Repeat(r.Columns[1], 2) },
		"bad-shape: the reply would":  func(r *wire.Request) { *r = request("tall", 4096, 64) },
		`bad-shape: "cols" must`:      func(r *wire.Request) { r.Columns = nil },
		"bad-ciphertext: invalid cip": func(r *wire.Request) { r.Columns[1] = [][]byte{make([]byte, 256)} },
	} {
		r := request("cube", 1024, 2)
		spoil(&r)
		if reply := answer(t, r); !strings.HasPrefix(reply.Error, want) || reply.Columns != nil {
			t.Errorf("want %q, got %q", want, reply.Error)
		}
	}
}

func TestLawsMustNotClash(t *testing.T) {
	if _, err := NewEvaluator(gainLaw(t, "a", 1), gainLaw(t, "a", 2)); err == nil {
		t.Error("two laws share a name")
	}
}

func TestALargeRequestGivesWay(t *testing.T) {
	j, err := testEvaluator(t).begin(request("tall", 1024, 16).Marshal())
	if err != nil {
		t.Fatal(err)
	}
	if j.advance(); len(j.reply.Columns) != 1 || j.done() {
		t.Errorf("one turn answered %d columns", len(j.reply.Columns))
	}
}

func TestQueueRotatesAndKeepsTheLatest(t *testing.T) {
	q := newQueue()
	for i := range 1000 {
		q.submit("flood", fmt.Append(nil, i))
	}
	q.submit("large", []byte("L"))
	q.submit("quiet", []byte("Q"))
	var turns []string
	for range 5 {
		task := q.next()
		turns = append(turns, string(task.request))
		q.submit("flood", []byte("F"))
		q.yield(task, task.robot != "large")
	}
	if got := strings.Join(turns, " "); got != "999 L Q F L" {
		t.Errorf("the turns were %s", got)
	}
}

func TestOneRobotNeverHoldsTwoWorkers(t *testing.T) {
	q := newQueue()
	q.submit("a", nil)
	q.next()
	q.submit("a", nil)
	q.submit("b", nil)
	if task := q.next(); task.robot != "b" || len(q.order) != 0 {
		t.Errorf("got %s, then %v", task.robot, q.order)
	}
}

func TestQueueShedsTheLargestFirst(t *testing.T) {
	q, huge := newQueue(), make([]byte, wire.MaxMessage)
	q.submit("small", make([]byte, 6000))
	for i := range 100 {
		q.submit(fmt.Sprint("huge", i), huge)
	}
	if q.bytes > maxWaitingBytes || q.stats().Shed != 97 || len(q.order) != 4 || q.next().robot != "small" {
		t.Errorf("%d bytes wait; %+v", q.bytes, q.stats())
	}
}

func FuzzAnswer(f *testing.F) {
	f.Add(request("cube", 1024, 2).Marshal())
	e := testEvaluator(f)
	f.Fuzz(func(t *testing.T, payload []byte) {
		if reply, err := e.Answer(payload); err == nil {
			if _, err := wire.ParseReply(reply); err != nil {
				t.Fatalf("the reply is unreadable: %v", err)
			}
		}
	})
}

package cloud

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/veriloop/veriloop/shared/law"
	"github.com/veriloop/veriloop/shared/wire"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// A weight is a product that only takes memory.
type weight int

func (weight) advance(int) ([][][]byte, *wire.Fault) { return nil, nil }
func (w weight) size() int                           { return int(w) }
func (weight) release()                              {}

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

func TestAnEvaluatorServesOnlyItsSchemes(t *testing.T) {
	public, secret := testEvaluator(t), must(NewEvaluator())
	if public.Restrict(wire.SchemeBGV) == nil || secret.Restrict("lwe") == nil {
		t.Error("a law that could not be served, or an unknown scheme, went unreported")
	}
	if err := errors.Join(public.Restrict(wire.SchemePaillier), secret.Restrict(wire.SchemeBGV)); err != nil {
		t.Fatal(err)
	}
	for _, r := range []wire.Request{request("cube", 1024, 1), hidden(1, 1, 1)} {
		for scheme, e := range map[string]*Evaluator{wire.SchemePaillier: public, wire.SchemeBGV: secret} {
			if reply := ask(e, "r1", r); (reply.Code() == wire.Unsupported) == (r.Scheme == scheme) {
				t.Errorf("a worker for %s answers %q under %s", scheme, reply.Error, r.Scheme)
			}
		}
	}
}

func TestWhenAWorkerIsOverloaded(t *testing.T) {
	for _, c := range []struct {
		Stats
		want string
	}{
		{Stats{Answered: 1000, Superseded: 10, Busy: time.Second}, ""},
		{Stats{Answered: 100, Superseded: 5000, Busy: time.Second / 10}, ""}, // one robot floods
		{Stats{Answered: 1000, Superseded: 900, Shed: 100, Busy: time.Second}, "it dropped 50% of the requests; start more workers"},
		{Stats{Answered: 1000, Unsent: 250}, "its link to the broker had no room for 25% of the replies"},
	} {
		if got := overload(Stats{}, c.Stats, time.Second); got != c.want {
			t.Errorf("%+v: got %q", c.Stats, got)
		}
	}
}

func TestADigestPicksAVersion(t *testing.T) {
	e := must(NewEvaluator(gainLaw(t, "a", 2), gainLaw(t, "a", 3), gainLaw(t, "b", 4)))
	ask := func(digest []byte) wire.Reply {
		r := request("a", 1024, 1)
		r.Digest = digest
		return must(wire.ParseReply(must(e.Answer(r.Marshal()))))
	}
	for _, c := range []struct {
		digest []byte
		want   byte
	}{{nil, 1 << 2}, {wire.LawDigest([][]int64{{2}}), 1 << 2}, {wire.LawDigest([][]int64{{3}}), 1 << 3}} {
		if reply := ask(c.digest); reply.Error != "" || reply.Columns[0][0][255] != c.want {
			t.Errorf("%x: got %+v", c.digest, reply)
		}
	}
	for _, digest := range [][]byte{wire.LawDigest([][]int64{{4}}), {1}} {
		if reply := ask(digest); reply.Code() != wire.UnknownLaw || strings.Contains(reply.Error, "other gains") != (len(digest) == 32) {
			t.Errorf("%x: got %q", digest, reply.Error)
		}
	}
}

func TestALargeRequestGivesWay(t *testing.T) {
	j, err := testEvaluator(t).begin("r", request("tall", 1024, 16).Marshal())
	if err != nil {
		t.Fatal(err)
	}
	j.advance(1)
	if j.done() || j.product.size()>>16 != 1 {
		t.Error("one turn did not answer exactly one column")
	}
}

func TestQueueRotatesAndKeepsTheLatest(t *testing.T) {
	q := newQueue(func(*task) {})
	for i := range 1000 {
		q.submit("flood", fmt.Append(nil, i))
	}
	q.submit("large", []byte("L"))
	q.submit("quiet", []byte("Q"))
	var turns []string
	for range 5 {
		task, _ := q.next()
		task.job = &job{product: weight(0)}
		turns = append(turns, string(task.request))
		q.submit("flood", []byte("F"))
		q.yield(task, task.robot != "large")
	}
	if got := strings.Join(turns, " "); got != "999 L Q F L" {
		t.Errorf("the turns were %s", got)
	}
}

func TestOneRobotNeverHoldsTwoWorkers(t *testing.T) {
	q := newQueue(func(*task) {})
	q.submit("a", nil)
	q.next()
	q.submit("a", nil)
	q.submit("b", nil)
	if task, alone := q.next(); task.robot != "b" || alone || q.ready.Len() != 0 {
		t.Errorf("got %s, then %v", task.robot, q.ready.Len())
	}
}

func TestQueueShedsTheLargestFirst(t *testing.T) {
	q, huge := newQueue(func(*task) {}), make([]byte, wire.MaxMessage)
	q.submit("small", make([]byte, 6000))
	for i := range 100 {
		q.submit(fmt.Sprint("huge", i), huge)
	}
	if first, _ := q.next(); q.bytes > maxWaitingBytes || q.stats().Shed != 85 || q.ready.Len() != 15 || first.robot != "small" {
		t.Errorf("%d bytes wait; %+v", q.bytes, q.stats())
	}
}

func TestQueueCountsWhatAnUnfinishedJobHolds(t *testing.T) {
	q := newQueue(func(*task) {})
	q.submit("small request, large reply", nil)
	task, alone := q.next()
	task.job = &job{product: weight(maxWaitingBytes + 1)}
	q.yield(task, false)
	if !alone || q.stats().Shed != 1 || q.bytes != 0 {
		t.Errorf("%d bytes wait; %+v", q.bytes, q.stats())
	}
}

func BenchmarkSubmitToAFullQueue(b *testing.B) {
	q, robots := newQueue(func(*task) {}), make([]string, 4*maxWaitingRobots)
	for i := range robots {
		robots[i] = fmt.Sprint("r", i)
		q.submit(robots[i], make([]byte, i%100))
	}
	for i, request := 0, make([]byte, 100); b.Loop(); i++ {
		q.submit(robots[i%len(robots)], request[:i%100])
	}
}

func FuzzAnswer(f *testing.F) {
	f.Add(wire.Request{Scheme: wire.SchemeBGV, Digest: make([]byte, 32), Layout: hidden(1, 1, 1).Layout, Gains: [][]byte{{1}}, Columns: [][][]byte{{{2}}}}.Marshal())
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

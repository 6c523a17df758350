package cloud

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/veriloop/veriloop/shared/bgv"
	"github.com/veriloop/veriloop/shared/link"
	"github.com/veriloop/veriloop/shared/wire"
)

var latticeKey = bgv.GenerateKey()

// hidden is a request, with its gains, for a matrix of threes and columns of twos.
func hidden(rows, signals, columns int) wire.Request {
	l := must(bgv.Plan(rows, signals, columns))
	gains := latticeKey.EncryptGains(l, slices.Repeat([][]int64{slices.Repeat([]int64{3}, signals)}, rows))
	digest := bgv.Digest(gains)
	return wire.Request{
		Scheme: wire.SchemeBGV, Layout: wire.Layout(l), Digest: digest[:], Gains: gains,
		Columns: [][][]byte{latticeKey.Encrypt(l, slices.Repeat([][]int64{slices.Repeat([]int64{2}, signals)}, columns), nil)},
	}
}

func ask(e *Evaluator, robot string, r wire.Request) wire.Reply {
	return must(wire.ParseReply(must(e.AnswerRobot(robot, r.Marshal()))))
}

func TestGainsAreKeptForTheirOwnRobot(t *testing.T) {
	e, full := must(NewEvaluator()), hidden(2, 5, 2)
	bare, upload := full, full
	bare.Gains, upload.Columns = nil, nil
	if got := ask(e, "a", bare); got.Code() != wire.UnknownGains {
		t.Fatalf("before the gains came: %q", got.Error)
	}
	if got := ask(e, "a", upload); !bytes.Equal(got.Receipt(), full.Digest) {
		t.Fatalf("no receipt: %q", got.Error)
	}
	if got := ask(e, "b", bare); got.Code() != wire.UnknownGains {
		t.Errorf("another robot used the gains: %q", got.Error)
	}
	forged := full
	forged.Gains = hidden(2, 5, 2).Gains
	for _, robot := range []string{"a", "b"} { // whether or not the digest is known
		if got := ask(e, robot, forged); got.Code() != wire.BadCiphertext {
			t.Errorf("other gains under the digest of %s: %q", robot, got.Error)
		}
	}
	upload.Layout.TileRows = 1
	if got := ask(e, "a", upload); got.Code() != wire.BadShape {
		t.Errorf("known gains under another layout: %q", got.Error)
	}
	for _, reply := range []wire.Reply{ask(e, "a", bare), ask(e, "b", full), ask(e, "b", bare)} {
		if z := must(latticeKey.Decrypt(bgv.Layout(full.Layout), reply.Columns[0])); z[1][1] != 30 {
			t.Errorf("got %v", z)
		}
	}
}

func TestRefusalsUnderBGV(t *testing.T) {
	for want, spoil := range map[string]func(*wire.Request){
		`bad-shape: "digest"`:          func(r *wire.Request) { r.Digest = r.Digest[1:] },
		`bad-shape: "layout"`:          func(r *wire.Request) { r.Layout.Rows = -1 },
		"bad-shape: a tile":            func(r *wire.Request) { r.Layout.TileRows = 0 },
		"bad-shape: a matrix":          func(r *wire.Request) { r.Layout.Signals = 1025 },
		"bad-shape: the ciphertexts":   func(r *wire.Request) { r.Layout.TileRows = 1 },
		"bad-shape: the ciphertexts d": func(r *wire.Request) { r.Columns[0] = slices.Repeat(r.Columns[0], 2) },
		"bad-shape: under bgv":         func(r *wire.Request) { r.Columns = slices.Repeat(r.Columns, 2) },
		`bad-shape: "cols"`:            func(r *wire.Request) { r.Columns, r.Gains = nil, nil },
		"bad-ciphertext: a ciphertext": func(r *wire.Request) { r.Columns[0][0] = r.Columns[0][0][1:] },
	} {
		r := hidden(2, 5, 2)
		spoil(&r)
		if reply := answer(t, r); !strings.HasPrefix(reply.Error, want) || reply.Columns != nil {
			t.Errorf("want %q, got %q", want, reply.Error)
		}
	}
}

func TestALargeHiddenLawGivesWay(t *testing.T) {
	r := hidden(1024, 4, 40)
	_, _, reply := bgv.Layout(r.Layout).Sizes()
	j := must(must(NewEvaluator()).begin("r", r.Marshal()))
	j.advance(1)
	if j.done() || j.product.size() <= reply {
		t.Error("one turn did it all, or its memory is not counted")
	}
}

func TestARefusedRequestTakesNoRoomInTheCache(t *testing.T) {
	e, r := must(NewEvaluator()), hidden(2, 5, 2)
	r.Columns[0][0] = r.Columns[0][0][1:]
	if reply := ask(e, "squatter", r); reply.Code() != wire.BadCiphertext || e.cache.size() != 0 {
		t.Errorf("got %q, and the cache holds %d bytes", reply.Error, e.cache.size())
	}
}

func TestTwelveLargeLawsThatComeTogetherAreAllAnswered(t *testing.T) {
	const robots = 12
	e, r := must(NewEvaluator()), hidden(512, 512, 1)
	gains := must(bgv.ParseGains(bgv.Layout(r.Layout), r.Gains))
	r.Gains = nil
	w := &Worker{link: new(link.Link), evaluator: e, queue: newQueue(func(*task) {})}
	answered := 0
	w.config.Forward = func(string, []byte, []byte, func([]byte)) { answered++ }
	for i := range robots {
		e.cache.use(&entry{robot: fmt.Sprint(i), name: digest(r.Digest), gains: gains}, time.Now())
		w.queue.submit(fmt.Sprint(i), r.Marshal())
	}
	for w.queue.stats().Waiting > 0 {
		task, _ := w.queue.next()
		w.queue.yield(task, w.turn(task, false))
	}
	if answered != robots || w.answered.Load() != robots {
		t.Errorf("%d were answered: %+v", answered, w.queue.stats())
	}
}

func TestAJobIsChargedForGainsThatFoundNoRoom(t *testing.T) {
	size := func(cacheBytes int) int {
		e := must(NewEvaluator())
		e.cache.limit = cacheBytes
		j := must(e.begin("r", hidden(2, 5, 2).Marshal()))
		j.advance(1)
		return j.product.size()
	}
	if more := size(0) - size(maxCacheBytes); more != 128<<10 {
		t.Errorf("a tile is charged %d bytes", more)
	}
}

func TestRobotsShareTheCacheFairly(t *testing.T) {
	r := hidden(1, 1, 1)
	tile, now := must(bgv.ParseGains(bgv.Layout(r.Layout), r.Gains)), time.Now()
	c := newCache()
	c.limit, c.share = 4*tile.Size(), 2*tile.Size()
	put := func(robot string, run, name byte) {
		c.use(&entry{robot: robot, run: [16]byte{run}, name: digest{name}, gains: tile}, now)
	}
	holds := func(want string) {
		t.Helper()
		var got []string
		for e := c.byUse.Front(); e != nil; e = e.Next() {
			got = append(got, e.Value.(*entry).robot+string(e.Value.(*entry).name[:1]))
		}
		if strings.Join(got, " ") != want || c.size() != len(got)*tile.Size() {
			t.Fatalf("the cache holds %v in %d bytes, want %s", got, c.size(), want)
		}
	}
	put("a", 0, '1')
	for _, name := range []byte("12345") {
		put("flood", 0, name)
	}
	holds("a1 flood4 flood5")
	c.use(c.find("flood", digest{'4'}), now)
	put("flood", 0, '6')
	put("b", 0, '1')
	holds("a1 flood4 flood6 b1")
	put("late", 0, '1') // at the cost of who holds most
	holds("a1 flood6 b1 late1")
	put("flood", 0, '7') // but never of who holds less
	put("c", 0, '1')     // or as much
	holds("a1 flood6 b1 late1")
	put("flood", 1, '8') // a new run
	holds("a1 b1 late1 flood8")
	now = now.Add(staleAfter)
	c.use(c.find("a", digest{'1'}), now)
	put("c", 0, '1')
	holds("late1 flood8 a1 c1")
	if len(c.robots) != 4 {
		t.Errorf("%d robots are remembered", len(c.robots))
	}
}

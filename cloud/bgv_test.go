package cloud

import (
	"bytes"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/veriloop/veriloop/shared/bgv"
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

func TestGainsAreKeptForTheirOwnRobot(t *testing.T) {
	e, full := must(NewEvaluator()), hidden(2, 5, 2)
	bare, upload := full, full
	bare.Gains, upload.Columns = nil, nil
	ask := func(robot string, r wire.Request) wire.Reply {
		return must(wire.ParseReply(must(e.AnswerRobot(robot, r.Marshal()))))
	}
	if got := ask("a", bare); got.Code() != wire.UnknownGains {
		t.Fatalf("before the gains came: %q", got.Error)
	}
	if got := ask("a", upload); !bytes.Equal(got.Receipt(), full.Digest) {
		t.Fatalf("no receipt: %q", got.Error)
	}
	if got := ask("b", bare); got.Code() != wire.UnknownGains {
		t.Errorf("another robot used the gains: %q", got.Error)
	}
	forged := full
	forged.Gains = hidden(2, 5, 2).Gains
	if got := ask("b", forged); got.Code() != wire.BadCiphertext {
		t.Errorf("other gains under the digest: %q", got.Error)
	}
	for _, reply := range []wire.Reply{ask("a", bare), ask("b", full), ask("b", bare)} {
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
	j := must(must(NewEvaluator()).begin("r", hidden(1024, 4, 40).Marshal()))
	if j.advance(1); j.done() || j.product.size() < 2<<20 {
		t.Error("one turn did it all, or its memory is not counted")
	}
}

func TestNoRobotPushesOutAnothersGains(t *testing.T) {
	r := hidden(1, 1, 1)
	tile, now := must(bgv.ParseGains(bgv.Layout(r.Layout), r.Gains)), time.Now()
	c := newCache()
	c.limit, c.share = 4*tile.Size(), 2*tile.Size()
	put := func(robot string, run, name byte) { c.put(robot, [16]byte{run}, digest{name}, tile, now) }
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
	c.get("flood", digest{'4'}, now)
	put("flood", 0, '6')
	put("b", 0, '1')
	put("late", 0, '1')
	holds("a1 flood4 flood6 b1")
	put("flood", 1, '7') // a new run
	put("late", 0, '1')
	holds("a1 b1 flood7 late1")
	now = now.Add(staleAfter)
	c.get("a", digest{'1'}, now)
	put("c", 0, '1')
	holds("flood7 late1 a1 c1")
	if len(c.robots) != 4 {
		t.Errorf("%d robots are remembered", len(c.robots))
	}
}

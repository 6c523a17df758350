package wire

import (
	"bytes"
	"encoding/hex"
	"errors"
	"reflect"
	"runtime"
	"strings"
	"testing"
)

const (
	hexV    = "a17601"
	hexRun  = "a372756ec410000102030405060708090a0b0c0d0e0f"
	hexK    = "a16b"
	hexCols = "a4636f6c73"
	oneCell = "9191c40107"
)

func unhex(t testing.TB, s string) []byte {
	b, err := hex.DecodeString(s)
	if err != nil {
		t.Fatal(err)
	}
	return b
}

func reply(k, cols string) string { return "84" + hexV + hexRun + hexK + k + hexCols + cols }

func withExtra(value string) string { return "85" + reply("05", oneCell)[2:] + "a178" + value }

func TestEveryIntegerFormIsRead(t *testing.T) {
	for _, k := range []string{
		"05", "cc05", "cd0005", "ce00000005", "cf0000000000000005",
		"d005", "d10005", "d200000005", "d30000000000000005", "ca40a00000", "cb4014000000000000",
	} {
		if r, err := ParseReply(unhex(t, reply(k, oneCell))); err != nil || r.K != 5 || r.Columns[0][0][0] != 7 {
			t.Errorf("k = %s: %+v, %v", k, r, err)
		}
	}
}

func TestUnknownKeysAreIgnored(t *testing.T) {
	for _, value := range []string{"c0", "c3", "d6ff00000000", "81a161c0", strings.Repeat("91", 7) + "01"} {
		if _, err := ParseReply(unhex(t, withExtra(value))); err != nil {
			t.Errorf("%s: %v", value, err)
		}
	}
}

func TestUndecodable(t *testing.T) {
	for name, payload := range map[string]string{
		"empty": "", "nil": "c0", "array": "90", "103 GB": "81a163ddffffffff", "huge map": "dfffffffff",
		"huge bin": withExtra("c6ffffffff"), "huge ext": withExtra("c9ffffffff01"), "reserved": withExtra("c1"),
		"nesting 9": withExtra(strings.Repeat("91", 8) + "01"), "deep": withExtra(strings.Repeat("91", 3<<20) + "01"),
		"trailing": reply("05", oneCell) + "00", "twice": "85" + reply("05", oneCell)[2:] + hexK + "05",
		"k = -1": reply("ff", oneCell), "k = nil": reply("c0", oneCell), "k = 0.5": reply("ca3f000000", oneCell),
		"integer key": "810101", "no run": "82" + hexV + hexK + "05",
		"over 4 MiB": withExtra("c600400000" + strings.Repeat("00", MaxMessage)),
	} {
		data := unhex(t, payload)
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		_, replyErr := ParseReply(data)
		_, requestErr := ParseRequest(data)
		runtime.ReadMemStats(&after)
		for _, err := range []error{replyErr, requestErr} {
			if err == nil || errors.As(err, new(*Fault)) {
				t.Errorf("%s: got %v", name, err)
			}
		}
		if n := after.TotalAlloc - before.TotalAlloc; n > 64<<10 {
			t.Errorf("%s: allocated %d bytes", name, n)
		}
	}
}

func TestFaultsKeepTheHeader(t *testing.T) {
	for cols, want := range map[string]Code{
		"c0": BadShape, "90": BadShape, "9190": BadShape, "a161": BadShape, "91c40107": BadShape,
		"dc0041" + strings.Repeat("91c400", 65): BadShape, "91dc0101" + strings.Repeat("c400", 257): BadShape,
		"919107": BadCiphertext, "9191a161": BadCiphertext, "9191c0": BadCiphertext,
	} {
		r, err := ParseReply(unhex(t, reply("05", cols)))
		if f, ok := errors.AsType[*Fault](err); !ok || f.Code != want || r.K != 5 {
			t.Errorf("%.20s: %v", cols, err)
		}
	}
}

func TestSizeBoundsTheMessage(t *testing.T) {
	r := Request{Header: Header{K: 1 << 63}, Scheme: SchemePaillier, Law: strings.Repeat("x", MaxLawName), N: make([]byte, 256)}
	for range 20 {
		var column [][]byte
		for range 20 {
			column = append(column, make([]byte, 512))
		}
		r.Columns = append(r.Columns, column)
	}
	if got, bound := len(r.Marshal()), sizeBound(20, 20, 2048); got > bound || got < bound-64 {
		t.Errorf("%d bytes against a bound of %d", got, bound)
	}
}

func TestTopics(t *testing.T) {
	if id, c, ok := ParseTopic(Replies.Topic("A_z-9")); id != "A_z-9" || c != Replies || !ok {
		t.Errorf("got %q, %q, %v", id, c, ok)
	}
	for _, topic := range []string{"plant//req", "plant/+/req", "plant/a/req/x", "plant/a", "a/req", "plant/é/req", Requests.Topic(strings.Repeat("a", 65))} {
		if _, _, ok := ParseTopic(topic); ok {
			t.Errorf("accepted %q", topic)
		}
	}
}

func FuzzParseRequest(f *testing.F) {
	f.Add(Request{Scheme: SchemePaillier, Law: "pi", N: []byte{1}, Columns: [][][]byte{{{1}, {2}}}}.Marshal())
	f.Add(unhex(f, "81a163ddffffffff"))
	digest, long := make([]byte, 32), bytes.Repeat([]byte{7}, 200)
	f.Add(Request{Scheme: SchemePaillier, Law: string(long), N: long, Digest: digest, Columns: [][][]byte{{long, {2}, long}}}.Marshal())
	f.Add(Request{Scheme: SchemeBGV, Digest: digest, Layout: Layout{1024, 300, 2, 1, 5}, Gains: [][]byte{long}}.Marshal())
	f.Add(Request{Scheme: SchemeBGV, Digest: digest, Gains: [][]byte{{1}, {2}}, Columns: [][][]byte{{{3}}}}.Marshal())
	f.Fuzz(func(t *testing.T, data []byte) {
		r, err := ParseRequest(data)
		if err != nil || (r.Scheme != SchemeBGV && (r.Scheme == "" || r.Law == "" || len(r.N) == 0)) {
			return
		}
		if again, err := ParseRequest(r.Marshal()); err != nil || !reflect.DeepEqual(r, again) {
			t.Fatalf("%+v became %+v, %v", r, again, err)
		}
	})
}

func FuzzParseReply(f *testing.F) {
	f.Add(unhex(f, withExtra("81a161c0")))
	f.Add(Reply{Error: "bad-key: no"}.Marshal())
	f.Fuzz(func(t *testing.T, data []byte) {
		r, err := ParseReply(data)
		if err != nil {
			return
		}
		if again, err := ParseReply(r.Marshal()); err != nil || !bytes.Equal(r.Marshal(), again.Marshal()) {
			t.Fatalf("%+v became %+v, %v", r, again, err)
		}
	})
}

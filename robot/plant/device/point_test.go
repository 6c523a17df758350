package device

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"go.uber.org/goleak"
	"pgregory.net/rapid"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func says[T any](t *testing.T, got T, want string) {
	t.Helper()
	if text := fmt.Sprint(got); !strings.Contains(text, want) {
		t.Errorf("got %s, which lacks %s", text, want)
	}
}

func eventually(t *testing.T, what string, done func() bool) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); !done(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("never happened: ", what)
		}
	}
}

func TestEachOrderPutsTheBytesWhereItsNameSays(t *testing.T) {
	for _, c := range []struct {
		Point
		raw   float64
		words []uint16
	}{
		{Point{Type: Uint32}, 0x0a0b0c0d, []uint16{0x0a0b, 0x0c0d}},
		{Point{Type: Uint32, Order: "cdab"}, 0x0a0b0c0d, []uint16{0x0c0d, 0x0a0b}},
		{Point{Type: Uint32, Order: "badc"}, 0x0a0b0c0d, []uint16{0x0b0a, 0x0d0c}},
		{Point{Type: Uint32, Order: "dcba"}, 0x0a0b0c0d, []uint16{0x0d0c, 0x0b0a}},
		{Point{Type: Float32, Order: "cdab"}, 21.5, []uint16{0, 0x41ac}},
		{Point{Type: Int64}, -2, []uint16{0xffff, 0xffff, 0xffff, 0xfffe}},
		{Point{Type: Uint64, Order: "cdab"}, 1<<63 + 1<<16, []uint16{0, 1, 0, 0x8000}},
		{Point{Type: Float64, Order: "dcba"}, 21.5, []uint16{0, 0, 0x0080, 0x3540}},
		{Point{Type: Int32}, -2, []uint16{0xffff, 0xfffe}},
		{Point{Type: Int16, Order: "cdab"}, -2, []uint16{0xfffe}},
		{Point{Type: Uint16, Order: "dcba"}, 0x0a0b, []uint16{0x0b0a}},
	} {
		if got := c.encode(c.raw); !slices.Equal(got, c.words) || c.decode(c.words) != c.raw {
			t.Errorf("%s %s: wrote %04x, and read %v", c.Type, c.Order, got, c.decode(c.words))
		}
	}
	if p := (Point{Table: Holding, Bit: new(uint8(3))}); p.decode([]uint16{8}) != 1 || p.decode([]uint16{0xfff7}) != 0 {
		t.Error("bit 3 is not the one worth 8")
	}
}

func TestAValueIsNeverWrapped(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		p := Point{
			Type:   rapid.SampledFrom([]Type{Uint16, Int16, Uint32, Int32, Uint64, Int64, Float32, Float64}).Draw(t, "type"),
			Order:  rapid.SampledFrom(orders).Draw(t, "order"),
			Scale:  rapid.SampledFrom([]float64{1, 0.01, -0.1}).Draw(t, "scale"),
			Offset: rapid.Float64Range(-50, 50).Draw(t, "offset"),
		}
		x := rapid.Float64().Draw(t, "x")
		raw, _ := p.raw(x)
		low, high := p.Range()
		got, want := p.value(p.decode(p.encode(raw))), min(max(x, low), high)
		if !(math.Abs(got-want) <= math.Abs(p.Scale)/2+1e-7*(1+math.Abs(want))) {
			t.Errorf("%v arrives as %v, not %v", x, got, want)
		}
	})
}

func TestWhatAMessageHolds(t *testing.T) {
	for _, c := range [][3]string{
		{" 21.5\r\n", "", "21.5"}, {"\ufeff-3e2\x00", "", "-300"}, {`"7"`, "", "7"}, {"ON", "", "1"}, {"false", "", "0"},
		{"21,5", "", "not a number"}, {"nan", "", "not a number"}, {"", "", "not a number"}, {`{"a":1}`, "", "not a number"},
		{`{"DS18B20":{"Id":"NaN","Temperature":21.5},"b":nan}`, "DS18B20.Temperature", "21.5"},
		{`{"position":[0.5,NaN]}`, "position.0", "0.5"}, {`{"position":[0.5,NaN]}`, "position.1", "not a number"},
		{`{"position":[0.5]}`, "position.1", "does not have"}, {`{"t":null}`, "t", "not a number"}, {`{"t":1e999}`, "t", "not a number"},
		{`{"T":1}`, "t", "does not have"}, {"Offline", "t", "does not have"}, {`{"air":{"pm2.5":12}}`, "air.pm2.5", "12"},
		{`{"q":{"x":0,"y":0,"z":-1,"w":1}}`, "q", "-1.570796"}, {`{"q":{"x":0,"y":0,"z":0,"w":0}}`, "q", "not a number"},
	} {
		r := Point{Field: c[1]}.extract([]byte(c[0]))
		x, err := r.raw, r.err
		if (err == nil && fmt.Sprintf("%.7g", x) != c[2]) || (err != nil && !strings.Contains(err.Error(), c[2])) {
			t.Errorf("%q of %q: got %v, %v", c[1], c[0], x, err)
		}
	}
}

func FuzzExtract(f *testing.F) {
	f.Add(`{"a":[1,{"x":0,"y":0,"z":1,"w":NaN}]}`, "a.1")
	f.Add(`-1e3`, "")
	f.Fuzz(func(t *testing.T, message, field string) {
		for _, p := range []Point{{Field: field}, {Pointer: "/" + field}, {Field: field, Name: "a"}, {Payload: field, Words: [2]string{"a", "b"}}} {
			if r := p.extract([]byte(message)); r.err == nil && !finite(r.raw) {
				t.Fatalf("accepted %v", r.raw)
			}
		}
	})
}

func TestInputsOnOneTopicMakeOneMessage(t *testing.T) {
	messages, err := compose([]Point{
		{Topic: "a", Field: "linear.x"}, {Topic: "b"}, {Topic: "a", Field: `on"`, Type: Bool},
		{Topic: "a", Field: "data.1"}, {Topic: "a", Field: "data.0"},
	}, []float64{0.30000000000000004, 1e6, 1, 1e-7, -2})
	check(t, err)
	says(t, fmt.Sprintf("%s", messages), `[{a {"linear":{"x":0.3},"on\"":true,"data":[-2,0.0000001]}} {b 1000000}]`)
}

func TestWhatIsWrittenForAnInput(t *testing.T) {
	for _, c := range []struct {
		Point
		u, want float64
	}{
		{Point{Type: Uint16}, 10.67, 11},
		{Point{Type: Uint16, RoundDown: true}, 10.67, 10},
		{Point{RoundDown: true}, 10.67, 10},
		{Point{Type: Int16, RoundDown: true}, -0.2, -1},
		{Point{Type: Int16, RoundDown: true, Scale: -1}, 10.67, 10},
		{Point{Type: Uint16, RoundDown: true, Scale: 0.01}, 0.29, 0.29},
		{Point{Type: Uint16, Least: 6}, 5.6, 0},
		{Point{Type: Uint16, Least: 6, Scale: 0.1, RoundDown: true}, 6, 6},
		{Point{Type: Uint16, Least: 6.5, RoundDown: true}, 6.7, 0},
		{Point{Type: Int16, Least: 6, Offset: -10}, 3, 0},
		{Point{Type: Uint16}, -3, 0},
	} {
		if got := c.Written(c.u); got != c.want {
			t.Errorf("%#v: %v is written as %v, not %v", c.Point, c.u, got, c.want)
		}
	}
}

func TestEachFormOfMessageIsWrittenAndReadBack(t *testing.T) {
	onOff := [2]string{"OFF", "ON"}
	for want, points := range map[string][]Point{
		`ON`:                          {{Words: onOff}},
		`{"state":"ON"}`:              {{Field: "state", Words: onOff}},
		`{"valve":"\"open\""}`:        {{Field: "valve", Words: [2]string{"shut", `"open"`}}},
		`amp=1`:                       {{Payload: "amp={u}"}},
		`{"id": 7, "on": "ON"}`:       {{Payload: `{"id": 7, "on": "{u}"}`, Words: onOff}},
		`{"":{"P":1},"a.b":{"/~":2}}`: {{Pointer: "//P"}, {Pointer: "/a.b/~1~0"}},
		`{"name":["lift","pan"],"position":[1,2],"effort":[3]}`: {{Field: "position", Name: "lift"}, {Field: "position", Name: "pan"}, {Field: "effort", Name: "lift"}},
	} {
		messages, err := compose(points, []float64{1, 2, 3})
		check(t, err)
		if got := string(messages[0].payload); got != want {
			t.Errorf("wrote %s, not %s", got, want)
		}
		for i, p := range points {
			if r := p.extract([]byte(want)); r.err != nil || r.raw != float64(i+1) {
				t.Errorf("%v in %s: read %v, %v", p, want, r.raw, r.err)
			}
		}
	}
	says(t, Point{Payload: "amp={u}"}.extract([]byte("psm=1")).err, "does not have")
}

package formula_test

import (
	"math"
	"strings"
	"testing"

	"github.com/veriloop/veriloop/internal/files/formula"
)

var values = map[string]float64{
	"1/2": 0.5, "-x2^2": -4, "2^-1": 0.5, "2**3**2": 512, "1e-3*t": 0.004, ".5": 0.5, "−x1 × 2": -2, "+x1": 1,
	"t > 2 ? 0.5 : 0": 0.5, "t < 2 ? 1 : t < 5 ? 2 : 3": 2, "1 < t < 3": 0, "(t >= 4)*3": 3, "t > 1 and not (x1 == 1)": 0, "t < 1 || x1 != 2": 1,
	"sin(pi/2)": 1, "abs(-3) + floor(1.5)": 4, "min(x3, x2, t)": 2, "max(x1, x2)": 2, "clip(t, -1, 1)": 1, "sign(-t)": -1, "sign(0)": 0,
	"atan2(0, -1)": math.Pi, "-1 % 3": 2, "mod(5.5, 2)": 1.5, "x1 > 0 ? 1 : log(-1)": 1, "x1 +\n x2": 3,
	"t>0?.5:0": 0.5, "t<0?.5:.25": 0.25, "t>1.?-.5:0": -0.5, "t<0?1:t>0?.5e1:0": 5, "2^3^2": 512, "t.^2./x2.*3": 24, "2.*t": 8, "t ~= 4": 0, "t ≥ 4": 1,
	"not (t > 2) ? 1 : 2": 2, "(not t) < 2": 1, "not t or x1": 1, "!(t > 5) + 1": 2, "3*!(t > 5)": 3, "max(!t, not sin(0))": 1, "!!t": 1, "~(t > 5)": 1,
}

func number(f *formula.Formula) float64 {
	entries, _ := formula.List{f}.Append(nil, xs, four)
	return entries[0]
}

func TestValues(t *testing.T) {
	for source, want := range values {
		f, err := newScope().Parse(source)
		if err != nil {
			t.Errorf("%s: %v", source, err)
		} else if got := number(f); got != want {
			t.Errorf("%s = %v, want %v", source, got, want)
		}
	}
}

func TestNotANumberIsNeverHidden(t *testing.T) {
	for _, source := range []string{"sqrt(-t) > 0 ? 1 : 0", "max(0, log(-t))", "clip(0/0, 0, 1)", "sign(0/0)", "not (0/0)"} {
		if f, _ := newScope().Parse(source); !math.IsNaN(number(f)) {
			t.Errorf("%s = %v", source, number(f))
		}
	}
}

func TestANumberMayBeArithmetic(t *testing.T) {
	for source, want := range map[string]float64{"5/2": 2.5, "-1 / 4": -0.25, "pi": math.Pi, "1 - 1/4": 0.75, "2*10^-1": 0.2, "sqrt(4)": 2, "1e3": 1000} {
		if got, err := formula.Number(source); err != nil || got != want {
			t.Errorf("%s = %v, %v", source, got, err)
		}
	}
	for _, source := range []string{"1/0", "1/2 -3", "2-5", "0,5/2", "t/2", "a/b.csv", "2pi"} {
		if got, err := formula.Number(source); err == nil {
			t.Errorf("%s = %v", source, got)
		}
	}
}

func TestAParamKeepsItsName(t *testing.T) {
	for _, name := range []string{"dx", "first", "count", "θ_0", "x", "sum", "project", "seat"} {
		s := formula.NewScope(formula.Params{name: {2}})
		s.Signal("x", 3)
		s.Variable("t", 1)
		s.Constant("seat", 7)
		f, err := s.Parse("x1 + " + name)
		if formula.CheckName(name) != nil || err != nil || number(f) != 3 {
			t.Errorf("%s: %v, %v", name, formula.CheckName(name), err)
		}
	}
	for _, name := range []string{"", "2x", "a b", "a.b", "pi", "sin", "max", "clip", "not", "in", "let", "if", "true", "nil"} {
		if formula.CheckName(name) == nil {
			t.Errorf("%q was accepted", name)
		}
	}
}

var mistakes = map[string]string{
	"2*sin(x4)":   "unknown name \"x4\", at character 7\n  2*sin(x4)\n        ^\nhint: the names here are x1…x3, t, n, price, sum, pi",
	"1 + sine(t)": `unknown function "sine", at character 5`, "len(t)": `unknown function "len"`,
	"sin(t, 1)": "sin takes 1 argument, not 2", "sin(t": "ends too soon, at character 6", "2 t": "write a product with *", "2t": "write a product with *",
	"7//2": "// is not an operator, at character 2", " ": "empty", "1..1000000000": "the limit is 65536", `"a"`: "only arithmetic",
	"x1.a": "only arithmetic", "let a = 1; a": "only arithmetic", "t ?: 1": "only arithmetic", "map([1], # + 1)": "unknown function",
	"not t > 2 ? 1 : 0": "write not (t > 2), or else (not t) > 2", "x1 and !t == 2": "write ! (t == 2), or else (!t) == 2",
	"!(t > 2)*3": "or else (!(t > 2)) *3", "not abs(t) + 1 > 2 or x1": "write not (abs(t) + 1 > 2),", "(not -t < 0)": "write not (-t < 0),",
	strings.Repeat("1+", 500) + "1": "the limit is 1000", "t\x1b": `\x1b`,
}

func TestAnErrorShowsItsPlace(t *testing.T) {
	for source, want := range mistakes {
		if _, err := newScope().Parse(source); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.20q: got %v, want %q", source, err, want)
		}
	}
}

func TestAChainOfComparisonsStaysCheap(t *testing.T) {
	source := "t"
	for range 100 {
		source = "0<(" + source + ")<2"
	}
	if f, err := newScope().Parse(source); err == nil || !strings.Contains(err.Error(), "too deeply") {
		t.Errorf("got %v, %v", f, err)
	}
}

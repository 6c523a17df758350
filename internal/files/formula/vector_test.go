package formula_test

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/veriloop/veriloop/internal/files/formula"
)

// newScope has the variables x and t, whose values in these tests are xs and four.
func newScope() *formula.Scope {
	s := formula.NewScope(formula.Params{"n": {3}, "price": {5, 6, 7}, "sum": {10}})
	s.Signal("x", 3)
	s.Variable("t", 1)
	return s
}

var xs, four = []float64{1, 2, 3}, []float64{4}

func parse(t testing.TB, s *formula.Scope, sources ...string) (list formula.List) {
	t.Helper()
	for _, source := range sources {
		f, err := s.Parse(source)
		if err != nil {
			t.Fatalf("%s: %v", source, err)
		}
		list = append(list, f)
	}
	return list
}

var vectors = map[string][]float64{
	"x": {1, 2, 3}, "2*x - price": {-3, -2, -1}, "-x^2": {-1, -4, -9}, "12/x": {12, 6, 4}, "[t, [x, 0]]": {4, 1, 2, 3, 0},
	"1..n": {1, 2, 3}, "0..n-2": {0, 1}, "t - 1..t + 1": {3, 4, 5}, "t..t + n - 1": {4, 5, 6}, "(1..2).^2": {1, 4}, "2..2": {2},
	"x[2]": {2}, "x[t - 1]": {3}, "x[2..3]": {2, 3}, "x[[2, 3, 1]]": {2, 3, 1}, "price[x][2]": {6}, "(2*x)[t-3..t-2]": {2, 4}, "t[1]": {4},
	"sum(x) + sum": {16}, "mean(x)": {2}, "min(x)": {1}, "max(-x)": {-1}, "norm([x3, t])": {5}, "dot(x, price)": {38}, "dot(x, 2)": {12},
	"cumsum(x)": {1, 3, 6}, "diff(x*x)": {3, 5}, "diff([1, t])": {3}, "shift(x, t)": {2, 3, 4}, "shift(1, t)": {4},
	"min(x, 2)": {1, 2, 2}, "max(x, [3, 0, 0], 2.5)": {3, 2.5, 3}, "clip(t, x, [2, 5, 9])": {2, 4, 4}, "abs(x - 2)": {1, 0, 1},
	"x > 1 ? price : t": {4, 6, 7}, "t > 1 ? 0 : x": {0, 0, 0}, "1 < x < 3": {0, 1, 0}, "not (x - 2)": {0, 1, 0}, "[not x[1], !(x - 1)[1]]": {0, 1},
	"t > 3 ? 0 : x[t]": {0}, "n > 3 ? x[4] : 1": {1},
	"project(x, 0, 9, 3)": {0, 1, 2}, "project(x, 0, 9, 1)": {0, 0, 1}, "project(0, 0, x, 5)": {1, 2, 2}, "project(x, -1/0, 1/0, 0)": {-1, 0, 1},
	"project(x, 0, 2, 7)": {2, 2, 2}, "project(x, 1, 2, -7)": {1, 1, 1}, "project(x, 0, [9, 0, 9], 6)": {2, 0, 4}, "project(t, 0, 9, 1)": {1},
}

func TestVectors(t *testing.T) {
	for source, want := range vectors {
		list := parse(t, newScope(), source)
		got, err := list.Append(nil, xs, four)
		if err != nil || !slices.Equal(got, want) || list.Len() != len(want) {
			t.Errorf("%s = %v, %v; want %v", source, got, err, want)
		}
	}
}

var vectorMistakes = map[string]string{
	"x + [1, 2]": "vectors of 3 and 2 entries do not fit, at character 3\n  x + [1, 2]\n    ^",
	"x[0]":       "the index 0 is outside the vector, whose entries are 1 to 3, at character 2", "x[2..4]": "the index 4 is outside", "x[1.5]": "not a whole number",
	"x > 1 ? [1, 2] : 0": "do not fit", "dot(x, 1..4)": "do not fit", "clip(x, 0, [1, 2])": "do not fit", "project(x, [0, 0], 1, 1)": "do not fit",
	"project(x, 0, 1, x)": "is a number", "shift(x, x)": "appends a number", "diff(t)": "at least 2", "sum(x, x)": "takes 1 argument", "min()": "takes 1 argument",
	"1..t": "not known at loading", "t..2*t": "not known at loading", "3..1": "empty", "1..2.5": "steps of 1", "1..3*x": "in brackets", "1..1/0": "the limit", "1..0/0": "steps of 1",
	"[]": "needs an entry", "x[1:2]": "x[2..4]", "[1 2]": "commas", "not x[1] > 2": "write not (x[1] > 2),", "x0": "unknown name", "x01": "unknown name",
	"[1..65536, t]": "65537 entries, and the limit is 65536", strings.Repeat("sum(t*(1..60000)) + ", 12) + "1": "over 2000000 operations",
}

func TestAnErrorInAVectorShowsItsPlace(t *testing.T) {
	for source, want := range vectorMistakes {
		if _, err := newScope().Parse(source); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.30q: got %v, want %q", source, err, want)
		}
	}
}

func TestAnIndexIsCheckedAtEachEvaluation(t *testing.T) {
	list := parse(t, newScope(), "x[t] > 0 ? 1 : 0")
	for at, want := range map[float64]string{4: "the index 4 is outside", 0: "the index 0 is outside", 1.5: "whole", math.NaN(): "whole", math.Inf(1): "outside"} {
		got, err := list.Append(nil, xs, []float64{at})
		if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "\n") || !math.IsNaN(got[0]) {
			t.Errorf("at %v: got %v, %v", at, got, err)
		}
	}
	if _, err := list.Append(nil, xs, []float64{3}); err != nil {
		t.Errorf("an earlier error stayed: %v", err)
	}
	if _, err := list.Append(nil, xs[:2], []float64{1}); err == nil {
		t.Error("a short x was taken")
	}
}

func TestNoFunctionOfVectorsHidesNotANumber(t *testing.T) {
	for _, form := range []string{"min(%s)", "max(%s)", "norm(%s)", "project(%s, 0, 1, 9)", "project(x, %s, 9, 1)", "project(x, 0, %s, -1)", "project(x, 0, 1, sum(%s))"} {
		source := fmt.Sprintf(form, "sqrt(2 - x)")
		if got, _ := parse(t, newScope(), source).Append(nil, xs, four); !math.IsNaN(got[0]) {
			t.Errorf("%s = %v", source, got)
		}
	}
}

func TestLet(t *testing.T) {
	s := newScope()
	for _, let := range [][2]string{{"slots", "n + 1"}, {"twice", "2*x"}, {"x", "twice[1] + x[1]"}, {"late", "x + z2"}, {"unused", "price[t]"}} {
		if err := s.Let(let[0], let[1]); err != nil {
			t.Fatal(err)
		}
	}
	s.Unavailable("comes later", "z")
	_, err := s.Parse("1 + late")
	if in, ok := errors.AsType[*formula.LetError](err); !ok || in.Name != "late" || !strings.Contains(err.Error(), "z2 comes later, at character 5") {
		t.Errorf("got %v", err)
	}
	before := parse(t, s, "x*(1..slots)")
	s.Signal("z", 3)
	if err := errors.Join(s.Part("tail", "z", 1, 2), s.ParseLets()); err != nil {
		t.Fatal(err)
	}
	after := parse(t, s, "late", "tail")

	frame := s.Frame()
	defer frame.Release()
	frame.Set(xs, four)
	got, _ := frame.Append(nil, before)
	frame.Set([]float64{10, 20, 30})
	got, err = frame.Append(got, after)
	if want := []float64{3, 6, 9, 12, 23, 20, 30}; err != nil || !slices.Equal(got, want) {
		t.Errorf("got %v, %v; want %v", got, err, want)
	}
	if !before.Reads("x") || before.Reads("z") || !after.Reads("z") || after.Reads("t") {
		t.Error("before reads x, and after reads x and z")
	}
}

func TestANameHasOneMeaning(t *testing.T) {
	s := newScope()
	parse(t, s, "x")
	_ = s.Let("a", "b")
	_ = s.Let("b", "1")
	for want, err := range map[string]error{
		"already a param": s.Let("n", "1"), "given twice": s.Let("a", "1"), "an entry of x": s.Let("x7", "1"), "has a meaning": s.Let("sin", "1"),
		"stands for something else": s.Part("x", "x", 0, 1), "only those above": s.ParseLets(),
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestAChainOfLetsIsEvaluatedOnce(t *testing.T) {
	s := newScope()
	_ = s.Let("a0", "t")
	for i := range 200 {
		_ = s.Let(fmt.Sprint("a", i+1), fmt.Sprintf("a%d + a%d", i, i))
	}
	if got, _ := parse(t, s, "a200").Append(nil, xs, four); got[0] != math.Ldexp(4, 200) {
		t.Errorf("got %v", got)
	}
}

func TestLetsAreLimited(t *testing.T) {
	s := newScope()
	for i := range 257 {
		if err := s.Let(fmt.Sprint("a", i), "1"); (err != nil) != (i == 256) {
			t.Fatalf("let %d: %v", i+1, err)
		}
	}
}

func TestMentions(t *testing.T) {
	if highest, whole := formula.Mentions("y", "y2 + y[5]", "yy9 + y07", "y9 +"); highest != 5 || whole {
		t.Errorf("got %d, %v", highest, whole)
	}
	if highest, whole := formula.Mentions("y", "y[t]"); highest != 0 || !whole {
		t.Errorf("got %d, %v", highest, whole)
	}
}

// The nearest vector is the one from which no transfer between two entries comes nearer.
func TestProjectIsExact(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 2000 {
		n := 1 + random.IntN(12)
		a, low, high := make([]float64, n), make([]float64, n), make([]float64, n)
		var total float64
		for i := range n { // on a grid, so that breakpoints often coincide
			a[i], low[i] = float64(random.IntN(21)-10)/10, float64(random.IntN(5)-2)/10
			high[i] = low[i] + float64(random.IntN(4))/10
			total += low[i] + (high[i]-low[i])*float64(random.IntN(3))/2
		}
		s := formula.NewScope(formula.Params{"low": low, "high": high, "total": {total}})
		s.Variable("a", n)
		got, _ := parse(t, s, "project(a, low, high, total)").Append(nil, a)
		const rounding = 1e-14
		missing := total
		for i, x := range got {
			missing -= x
			for j, y := range got {
				if x < low[i] || x > high[i] || (x > low[i]+rounding && y < high[j]-rounding && x-a[i] > y-a[j]+rounding) {
					t.Fatalf("project(%v, %v, %v, %v) = %v", a, low, high, total, got)
				}
			}
		}
		if !(math.Abs(missing) <= rounding) {
			t.Fatalf("project(%v, %v, %v, %v) = %v lacks %v", a, low, high, total, got, missing)
		}
	}
}

// planning returns a charger's law over 96 slots, and a plan.
func planning(t testing.TB) (formula.List, []float64) {
	load := make([]float64, 96)
	for i := range load {
		load[i] = 30 + 20*math.Sin(float64(i)/9)
	}
	s := formula.NewScope(formula.Params{"load": load})
	s.Signal("xc", 96)
	s.Variable("k", 1)
	_ = s.Let("plan", "project(xc - (load + 9*xc)/9, 0, 20 < 1..96 < 80 ? 7.2 : 0, 100 + k)")
	return parse(t, s, "shift(plan, 0)", "plan[k + 1]", "sum(plan)"), make([]float64, 96)
}

func TestEvaluatingAllocatesNothing(t *testing.T) {
	list, plan := planning(t)
	out := make([]float64, 0, list.Len())
	// The race detector drops pooled frames at random, so the best of many tries counts.
	fewest := math.Inf(1)
	for range 100 {
		fewest = min(fewest, testing.AllocsPerRun(1, func() { _, _ = list.Append(out, plan, []float64{3}) }))
	}
	if fewest != 0 {
		t.Errorf("%v allocations", fewest)
	}
}

func TestGoroutinesMayShareAFormula(t *testing.T) {
	list, plan := planning(t)
	var group sync.WaitGroup
	for k := range 8 {
		group.Go(func() {
			for range 300 {
				got, err := list.Append(nil, plan, []float64{float64(k)})
				if err != nil || math.Abs(got[97]-float64(100+k)) > 1e-9 {
					t.Errorf("got %v, %v for k = %d", got[97], err, k)
					return
				}
			}
		})
	}
	group.Wait()
}

func BenchmarkPlanning(b *testing.B) {
	list, plan := planning(b)
	out := make([]float64, 0, list.Len())
	for b.Loop() {
		_, _ = list.Append(out, plan, four)
	}
}

func FuzzParse(f *testing.F) {
	for source := range values {
		f.Add(source)
	}
	for source := range mistakes {
		f.Add(source)
	}
	for source := range vectors {
		f.Add(source)
	}
	for source := range vectorMistakes {
		f.Add(source)
	}
	f.Fuzz(func(t *testing.T, source string) {
		parsed, err := newScope().Parse(source)
		if err == nil {
			var got []float64
			got, err = formula.List{parsed}.Append(nil, xs, four)
			if len(got) != parsed.Len() {
				t.Errorf("%d entries, where loading said %d", len(got), parsed.Len())
			}
		}
		if err != nil && strings.ContainsAny(err.Error(), "\x1b\r\x00") {
			t.Errorf("the error could steer a terminal: %q", err)
		}
	})
}

package onnx_test

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/veriloop/veriloop/internal/files/onnx"
	w "github.com/veriloop/veriloop/internal/files/onnx/onnxtest"
)

func save(t *testing.T, path string, data []byte) string {
	if err := os.WriteFile(path, data, 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// agent is laid out as ML-Agents writes a policy with two sensors, one continuous
// action and two discrete ones.
func agent() []byte {
	last := w.Int("axis", 1)
	return model(
		w.Output("version_number", 1), w.Output("continuous_actions", 1), w.Output("discrete_actions", 2), w.Output("deterministic_continuous_actions", 1),
		w.Input("obs_0", 1), w.Input("action_masks", 4), w.Tensor("first", []int{3, 2}, 1, 0, 0, 1, 1, 1), w.Tensor("mu", []int{2, 1}, 1, 1),
		w.Tensor("flip", []int{2, 2}, 1, 0, 0, 0), w.Tensor("four", nil, 4),
		node("Identity", "two", "version_number"),
		node("Div", "obs_0 two", "scaled"), node("Clip", "x zero", "clipped"), node("Concat", "scaled clipped", "joined", last),
		node("MatMul", "joined first", "h"), node("Relu", "h", "trunk"),
		node("MatMul", "trunk mu", "mean"), node("Mul", "mean zero", "log"), node("Exp", "log", "deviation"), node("RandomNormalLike", "mean", "noise"),
		node("Mul", "noise deviation", "spread"), node("Add", "mean spread", "continuous_actions"), node("Identity", "mean", "deterministic_continuous_actions"),
		node("Constant", "", "axis", w.Int("value_int", 1)), node("Slice", "action_masks two four axis", "mask"),
		node("MatMul", "trunk W", "a"), node("Mul", "a mask", "masked"), node("Softmax", "masked", "p"), node("Log", "p", "logp"), node("Multinomial", "logp", "left"),
		node("MatMul", "trunk flip", "c"), node("Multinomial", "c", "right"), node("Concat", "left right", "discrete_actions", last),
	)
}

func TestAnOutputIsChosenAndNamed(t *testing.T) {
	path := save(t, filepath.Join(t.TempDir(), "agent.onnx"), agent())
	for _, c := range []struct {
		output, said string
		drawn        bool
		want         []float64
	}{
		{"", `the output is "deterministic_continuous_actions", not "continuous_actions", "discrete_actions"; the input is "obs_0", "x", joined in that order`, false, []float64{4}},
		{"continuous_actions", `the output is "continuous_actions"`, true, []float64{4}},
		{"discrete_actions", "no action is masked", true, []float64{1, 0}},
	} {
		n, err := onnx.Read(path, c.output)
		if err != nil {
			t.Fatal(err)
		}
		if got := n.Eval([]float64{6, 1, -2}); !slices.Equal(got, c.want) || n.Outputs() != len(c.want) {
			t.Errorf("%q gives %v, want %v", c.output, got, c.want)
		}
		if len(n.Layers) != 2 || len(n.Layers[0].Bias) != 2 || len(n.Layers[1].Weights[0]) != 2 {
			t.Errorf("%q: the shared layer is repeated in %v", c.output, n.Layers)
		}
		if !strings.Contains(n.Source.String(), c.said) || n.Source.Drawn != c.drawn {
			t.Errorf("%q: the source is %v, drawn: %v", c.output, n.Source, n.Source.Drawn)
		}
	}
	for _, name := range []string{"version_number", "actions"} {
		if _, err := onnx.Read(path, name); err == nil || !strings.Contains(err.Error(), `those that do are "continuous_actions", "discrete_actions"`) {
			t.Errorf("%s: %v", name, err)
		}
	}
}

// external is a model whose 2×2 matrix lies where these keys and values say.
func external(place ...string) []byte {
	fields := []w.Part{w.Number(1, 2), w.Number(1, 2), w.Number(2, 10), w.Number(14, 1)}
	for pair := range slices.Chunk(place, 2) {
		fields = append(fields, w.Message(13, w.Message(1, w.Part(pair[0])), w.Message(2, w.Part(pair[1]))))
	}
	return withTensor(fields...)
}

func TestWeightsComeOnlyFromAPlainFileBesideTheModel(t *testing.T) {
	outer := t.TempDir()
	dir := filepath.Join(outer, "model")
	if err := os.MkdirAll(filepath.Join(dir, "sub"), 0o700); err != nil {
		t.Fatal(err)
	}
	weights := []byte{9, 9, 0, 0x3c, 0, 0x40, 0, 0x42, 0, 0x44} // two bytes, and 1 to 4 in float16
	for _, name := range []string{"outside", "model/w.data", "model/sub/w.data", "model/huge"} {
		save(t, filepath.Join(outer, name), weights)
	}
	save(t, filepath.Join(dir, "pointer"), []byte("version https://git-lfs.github.com/spec/v1\n"))
	if err := os.Truncate(filepath.Join(dir, "huge"), 65<<20); err != nil {
		t.Fatal(err)
	}
	read := func(place ...string) (*onnx.Network, error) {
		return onnx.Read(save(t, filepath.Join(dir, "m.onnx"), external(place...)), "")
	}
	n, err := read("location", "./w.data", "offset", "2", "length", "8")
	if err != nil {
		t.Fatal(err)
	}
	if got := n.Eval([]float64{1, -2}); !slices.Equal(got, []float64{-5, -6}) || !slices.Equal(n.Source.WeightFiles, []string{"w.data"}) {
		t.Errorf("got %v from %v", got, n.Source)
	}
	const elsewhere, notPlain = "not in the model's own folder", "not a plain file"
	refused := [][]string{
		{elsewhere, "../outside"}, {elsewhere, filepath.Join(outer, "outside")}, {elsewhere, "sub/w.data"}, {elsewhere, ".."}, {elsewhere, ""},
		{notPlain, "sub"}, {"copy it into", "gone"}, {"limit of 64 MiB", "huge"}, {"Git LFS", "pointer"},
		{"of one export", "w.data", "offset", "3"}, {"of one export", "w.data", "offset", "9223372036854775807"},
		{"of one export", "w.data", "length", "10"}, {"no number of bytes", "w.data", "offset", "-1"},
	}
	if os.Symlink("../outside", filepath.Join(dir, "link")) == nil { // Windows may not allow it
		refused = append(refused, []string{notPlain, "link"})
	}
	for _, c := range refused {
		if _, err := read(append([]string{"location"}, c[1:]...)...); err == nil || !strings.Contains(err.Error(), c[0]) {
			t.Errorf("%q: got %v", c, err)
		}
	}
}

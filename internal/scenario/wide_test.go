package scenario

import (
	"fmt"
	"strings"
	"testing"

	"github.com/veriloop/veriloop/internal/files/onnx/onnxtest"
)

func TestAPlantMayHave1024Outputs(t *testing.T) {
	ones := func(n int, between string) string { return "1" + strings.Repeat(between+"1", n-1) }
	plants := func(n int) []string {
		return []string{
			fmt.Sprintf("{type: exec, command: [p], inputs: 1, outputs: %d}", n),
			"{type: linear, A: 0.5, B: 1, C: [" + ones(n, ", ") + "]}",
			"{type: ode, dx: [u1], y: [" + ones(n, ", ") + "]}",
		}
	}
	const network, gains = "{type: network, model: m.onnx}", "{type: statespace, D: d.csv}"
	for _, c := range []struct {
		outputs                  int
		controller, scheme, want string
	}{
		{1024, network, "bgv", ""},
		{1024, gains, "bgv", ""},
		{480, "{type: nonlinear, terms: [y480], K: 1}", "bgv", ""},
		{480, gains, "paillier", "{scheme: bgv} takes up to 1024"},
		{1025, network, "bgv", "1024"},
	} {
		for _, plant := range plants(c.outputs) {
			source := fmt.Sprintf("period: 1\nplant: %s\ncontroller: %s\ncrypto: {scheme: %s}", plant, c.controller, c.scheme)
			s, err := load(t, source, "m.onnx", string(onnxtest.Random(c.outputs, 1)), "d.csv", ones(c.outputs, " "))
			if (err == nil) != (c.want == "") || !strings.Contains(fmt.Sprint(err), c.want) {
				t.Errorf("%.20s with %+v: got %v", plant, c, err)
			} else if err == nil && s.Law.Shape().Measurements != c.outputs {
				t.Errorf("%.20s with %+v: the law has the shape %v", plant, c, s.Law.Shape())
			}
		}
	}
}

package control_test

import (
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/veriloop/veriloop/internal/scenario"
)

// The digests are of every y and u in the CSV files that the first release wrote.
func TestReleasedScenariosKeepTheirTrajectories(t *testing.T) {
	if runtime.GOARCH != "amd64" {
		t.Skip("other processors round the plant's arithmetic differently")
	}
	const examples = "../../deployments/scenarios/"
	asReleased := map[string][]string{examples + "tank.yaml": {"crypto.delta=1e-6"}}
	for source, want := range map[string]string{
		"khepera":                  "1cc6ac24775d4d24",
		examples + "tank.yaml":     "3693698edc4eb27f",
		examples + "pendulum.yaml": "21a30eeff6743d62",
		examples + "eclib-pi.yaml": "ecae9e8cf9ddb74e",
		"{period: 0.15, steps: 300, plant: {type: diffdrive}, controller: {type: pid, kp: 4, ki: 0.2, kd: 0.07}, reference: {constant: [10, 1]}}": "0be4adfb4cab542e",
		"{period: 0.01, steps: 200, plant: {type: linear, A: 0.9, B: 0.1}, controller: {kp: 0.33333}, reference: {constant: 2}}":                  "7e51859fca6210e2",
	} {
		var s *scenario.Scenario
		if strings.HasPrefix(source, "{") {
			s = load(t, source)
		} else {
			s = must(scenario.Load(source, asReleased[source]...))
		}
		tr, hash := simulate(t, s, s.Law.Exact), sha256.New()
		for k, y := range tr.y {
			hash.Write(must(binary.Append(nil, binary.LittleEndian, slices.Concat(y, tr.u[k]))))
		}
		if got := fmt.Sprintf("%.8x", hash.Sum(nil)); got != want {
			t.Errorf("%s has the digest %s, not %s", source, got, want)
		}
	}
}

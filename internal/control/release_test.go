package control_test

import (
	"cmp"
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/veriloop/veriloop/internal/plan"
)

// The digests are of every y and u in the CSV files that the first release wrote.
func TestReleasedScenariosKeepTheirTrajectories(t *testing.T) {
	if runtime.GOARCH != "amd64" {
		t.Skip("other processors round the plant's arithmetic differently")
	}
	asReleased := map[string][]string{examples + "tank.yaml": {"crypto.delta=1e-6"}}
	for source, want := range map[string]string{
		"khepera":                  "1cc6ac24775d4d24",
		examples + "tank.yaml":     "3693698edc4eb27f",
		examples + "pendulum.yaml": "21a30eeff6743d62",
		examples + "eclib-pi.yaml": "ecae9e8cf9ddb74e",
		"{period: 0.15, steps: 300, plant: {type: diffdrive}, controller: {type: pid, kp: 4, ki: 0.2, kd: 0.07}, reference: {constant: [10, 1]}}": "0be4adfb4cab542e",
		"{period: 0.01, steps: 200, plant: {type: linear, A: 0.9, B: 0.1}, controller: {kp: 0.33333}, reference: {constant: 2}}":                  "7e51859fca6210e2",
	} {
		var s *plan.Robot
		if strings.HasPrefix(source, "{") {
			s = load(t, source)
		} else {
			s = must(loadRobot(source, asReleased[source]...))
		}
		if got := digest(t, s); got != want {
			t.Errorf("%s has the digest %s, not %s", source, got, want)
		}
	}
}

// These are of the CSV files that the second release wrote under bgv.
func TestReleasedLawsInStagesKeepTheirTrajectories(t *testing.T) {
	if runtime.GOARCH != "amd64" {
		t.Skip("other processors round the plant's arithmetic differently")
	}
	for source, want := range map[string]string{
		"mpc":                          "a73f21a951017ed5",
		"policy":                       "4911d88b19a62043",
		"../scenario/starter/mpc.yaml": "9a3ad767c6252061",
		examples + "mpc-pendulum.yaml": "1a6a17c5350405f6",
		examples + "motor.yaml":        "247bad6d72cdb05f",
		examples + "swing-up.yaml":     "07c163b0bc84e0f6",
		"testdata/aircraft.yaml":       "a48ebb3f231bd46a",
		"testdata/ball.yaml":           "f8a81eae0937d4ca",
		"testdata/cartpole.yaml":       "804482bf1d10de53",
		"testdata/citation.yaml":       "3207b9317c5dc92b",
		"testdata/integrator.yaml":     "8988b7cd6fddbbf2",
		"testdata/masses.yaml":         "e8c1b4a988d675d5",
		"testdata/quadrotor.yaml":      "e25005866dd8aebf",
		"testdata/stage.yaml":          "51f4f87c9f0efb29",
	} {
		s := must(loadRobot(source, "crypto.scheme=bgv"))
		s.Steps = cmp.Or(s.Steps, 80) // the starter gives a duration
		if got := digest(t, s); got != want {
			t.Errorf("%s has the digest %s, not %s", source, got, want)
		}
	}
}

func digest(t *testing.T, s *plan.Robot) string {
	tr, hash := simulate(t, s, s.Law.Exact), sha256.New()
	for k, y := range tr.y {
		hash.Write(must(binary.Append(nil, binary.LittleEndian, slices.Concat(y, tr.u[k]))))
	}
	return fmt.Sprintf("%.8x", hash.Sum(nil))
}

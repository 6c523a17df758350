package scenario

import (
	"fmt"
	"math"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/stat"

	"github.com/veriloop/veriloop/internal/plan"
	"github.com/veriloop/veriloop/internal/sim"
)

const (
	integrator  = "period: 0.5\ncontroller: {kp: 1}\nplant: {type: linear, A: 1, B: 1%s}\n"
	realProgram = "period: 0.5\ncontroller: {kp: 1}\nplant: {type: exec, command: [driver]%s}\n"
)

func mustLoadText(t *testing.T, source string) *plan.Robot {
	t.Helper()
	s, err := load(t, source)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func TestWhichPlantsAreHeld(t *testing.T) {
	program, khepera := fmt.Sprintf(realProgram, ""), "period: 0.5\ncontroller: {kp: 1}\nplant: {type: khepera}\n"
	for source, want := range map[string]bool{
		program: false, program + "reference: {constant: 3}": false, program + "restart: manual": true,
		program + "reference: {samples: [1, 2]}": true, program + "reference: {samples: [1, 2]}\nrestart: always": false,
		khepera + "reference: {constant: [1, 1]}": true, khepera + "restart: always": false,
		fmt.Sprintf(integrator, "") + "restart: manual": false,
	} {
		if got := mustLoadText(t, source).Holds; got != want {
			t.Errorf("held: %v\n%s", got, source)
		}
	}
}

func TestOnlyARealPlantWithNoDeadlineIsWarned(t *testing.T) {
	program := fmt.Sprintf(realProgram, "")
	for source, want := range map[string]bool{program: true, program + "deadline: 40ms": false, fmt.Sprintf(integrator, ""): false} {
		if got := fmt.Sprint(mustLoadText(t, source).Warnings); strings.Contains(got, "nearly two periods") != want {
			t.Errorf("warned of %s\n%s", got, source)
		}
	}
}

func TestARealPlantIsWarnedOfWhatWithholdingCanDo(t *testing.T) {
	for more, want := range map[string]string{"on_miss: hold": "last input for up to 10s", "reference: {formula: t, clock: time}": "skip a part"} {
		warned := func(source string) bool { return strings.Contains(fmt.Sprint(mustLoadText(t, source).Warnings), want) }
		if !warned(fmt.Sprintf(realProgram, "")+more) || warned(fmt.Sprintf(realProgram, "")) || warned(fmt.Sprintf(integrator, "")+more) {
			t.Error("the warning is wrong for ", more)
		}
	}
}

func TestBadTimingAndExperimentsAreNamed(t *testing.T) {
	simulated, program := fmt.Sprintf(integrator, ""), fmt.Sprintf(realProgram, "")
	for source, want := range map[string]string{
		simulated + "deadline: 0.6":                      "deadline: must be above 0 and at most the period",
		simulated + "deadline: 0":                        "deadline: must be above 0",
		simulated + "network: {loss: 10}":                "network.loss: is a probability",
		simulated + "network: {delay: 1ms, jitter: 1}":   "network.jitter: must not exceed",
		simulated + "after_stop: 30000000":               "the limit is",
		fmt.Sprintf(integrator, ", noise: [1, 2]"):       "has 2 values, but the plant has 1 measurement",
		fmt.Sprintf(integrator, ", noise: -1"):           "must not be negative",
		fmt.Sprintf(integrator, ", disturbance: x1"):     "plant.disturbance",
		program + "network: {delay: 0}":                  "network: is for simulations",
		program + "after_stop: 1":                        "after_stop: is for simulations",
		program + "verify: none":                         "verify: none is for simulations",
		fmt.Sprintf(realProgram, ", noise: 0.1"):         "noise: is for simulations",
		fmt.Sprintf(realProgram, ", disturbance: '1'"):   "disturbance: is for simulations",
		simulated + "reference: {constant: 1, clock: x}": "reference.clock",
	} {
		if _, err := load(t, source); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("want %q, got %v", want, err)
		}
	}
}

// measurements runs the plant of a robot with no input.
func measurements(t *testing.T, s *plan.Robot, id string, periods int) (ys []float64) {
	p, err := sim.Open(t.Context(), s.Named(id), plan.Opening{})
	for i := 0; i < periods && err == nil; i++ {
		var y []float64
		if y, err = p.Measure(t.Context()); err == nil {
			ys, err = append(ys, y[0]), p.Apply(t.Context(), []float64{0})
		}
	}
	if err != nil {
		t.Fatal(err)
	}
	return ys
}

func TestADisturbanceIsAddedToTheInput(t *testing.T) {
	s := mustLoadText(t, fmt.Sprintf(integrator, `, disturbance: "t > 0.5 ? t : 0"`))
	if got := fmt.Sprint(measurements(t, s, "r1", 5)); got != "[0 0 0 1 2.5]" {
		t.Errorf("got %s", got)
	}
}

func TestNoiseHasItsDeviationAndFollowsTheSeed(t *testing.T) {
	source := fmt.Sprintf(integrator, ", noise: 0.25")
	noise := func(seed *uint64, id string) []float64 {
		s := mustLoadText(t, source)
		s.Experiment.Seed = seed
		return measurements(t, s, id, 10_000)
	}
	seven := new(uint64(7))
	ys := noise(seven, "r1")
	if mean, deviation := stat.MeanStdDev(ys, nil); math.Abs(mean) > 0.01 || math.Abs(deviation-0.25) > 0.01 {
		t.Errorf("the mean is %v and the deviation %v", mean, deviation)
	}
	if noise(seven, "r1")[9] != ys[9] || noise(seven, "r2")[9] == ys[9] || noise(new(uint64(8)), "r1")[9] == ys[9] || noise(nil, "r1")[9] == noise(nil, "r1")[9] {
		t.Error("noise must repeat for one seed and robot, and otherwise not")
	}
}

func TestTheNetworkHasItsDelayJitterAndLoss(t *testing.T) {
	s := mustLoadText(t, fmt.Sprintf(integrator, "")+"network: {delay: 0.02, jitter: 5ms, loss: 0.1}")
	s.Experiment.Seed = new(uint64(1))
	trip := sim.Simulation(s, 0, func(uint64) (time.Duration, bool) { return time.Second, false }).RoundTrip
	least, most, lost := time.Hour, time.Duration(0), 0
	for k := range uint64(10_000) {
		delay, dropped := trip(k)
		least, most = min(least, delay), max(most, delay)
		if dropped {
			lost++
		}
	}
	if got := fmt.Sprint(least.Round(time.Millisecond/10), most.Round(time.Millisecond/10)); got != "1.015s 1.025s" || lost < 900 || lost > 1100 {
		t.Errorf("delays span %s, and %d were lost", got, lost)
	}
}

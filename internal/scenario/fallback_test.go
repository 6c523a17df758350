package scenario

import (
	"fmt"
	"strings"
	"testing"

	"github.com/veriloop/veriloop/shared/law"
)

const valve = `
period: 0.1
plant: {type: linear, A: 0.9, B: 0.1}
controller: {kp: 2, ki: 1, u_min: 0, u_max: 100}
reference: {constant: 30}
`

func TestAFallbackKeepsTheControllersLimits(t *testing.T) {
	for fallback, want := range map[string]float64{"{kp: 50}": 100, "{kp: 50, u_max: 70}": 70, "{kp: 0.123456789}": 30 * 0.123456789} {
		s, err := load(t, valve+"on_miss: local\nfallback: "+fallback)
		if err != nil {
			t.Fatal(err)
		}
		out, err := s.Config(nil).Local.Fallback.Clear(law.Signals{XC: []float64{0}, R: []float64{30}, Y: []float64{0}})
		if err != nil || fmt.Sprintf("%.12g", out.U[0]) != fmt.Sprintf("%.12g", want) || s.LinkTimeout != 0 {
			t.Errorf("%s gives %v, %v, and the link's timeout is %v", fallback, out.U, err, s.LinkTimeout)
		}
	}
}

func TestMistakesInGoingOnAreNamed(t *testing.T) {
	for keys, want := range map[string]string{
		"safe_input: [1, 2]":                "safe_input: has 2 values, but must have 1",
		"safe_input: 120":                   "the safe input, u = 120, is outside the limits of u1",
		"on_miss: hold\nhold_for: 0":        "hold_for: must be above 0",
		"hold_for: 2":                       "hold_for has no effect",
		"fallback: {kp: 1}":                 "never used without on_miss: local",
		"on_miss: local\nfallback: {kq: 1}": `fallback: unknown key "kq"`,
		"on_tamper: ignore":                 "is not one of stop, ban",
		"on_tamper: skip":                   "skip is for teams",
		"crypto: {split: true}":             "crypto.split: is for teams",
		"clouds: 9":                         "from 1 to 8",
		"steps: 3\nduration: 2":             "takes the place of steps",
		"on_miss: local\nreturn_after: 3":   "no effect without a fallback",
	} {
		s, err := load(t, valve+keys)
		got := fmt.Sprint(err)
		if err == nil {
			got = fmt.Sprint(s.Warnings)
		}
		if !strings.Contains(got, want) {
			t.Errorf("%q gives %s", keys, got)
		}
	}
	if _, err := loadRobot(Default, "safe_input=0.1"); err == nil {
		t.Error("a wheeled robot was given a safe input that moves it")
	}
}

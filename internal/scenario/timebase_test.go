package scenario

import (
	"strings"
	"testing"
)

func TestAModelInTheWrongTimeBaseIsDoubted(t *testing.T) {
	const (
		continuous = "A: [[-0.5, 0.2], [0, -0.8]], B: [0, 1]"
		estimated  = "A: [[-0.6, 0.25], [0, -0.7]], B: [0, 1.1]"
		discrete   = "A: [[0.9512, 0.0187], [0, 0.9231]], B: [0.001, 0.0961]"
		flagged    = ", continuous: true"
		ode        = "type: ode, dx: [-0.5*x1 + 0.2*x2, -0.8*x2 + u1]"
	)
	for _, c := range []struct{ plant, model, want string }{
		{"type: linear, " + continuous + flagged, continuous, "add continuous: true"},
		{"type: linear, " + continuous + flagged, estimated, "add continuous: true"},
		{"type: linear, " + discrete, continuous, "add continuous: true"},
		{"type: linear, " + discrete, discrete + flagged, "remove continuous: true"},
		{"type: diffdrive", "A: [[0, 0], [0, 0]], B: [[1, 0], [0, 1]]", "add continuous: true"},
		{ode, continuous, "looks like a continuous model"},
		{ode, discrete, ""},
		{ode, continuous + flagged, ""},
		{"type: linear, " + continuous + flagged, estimated + flagged, ""},
		{"type: linear, " + continuous + flagged, discrete, ""},
		{"type: linear, " + continuous + flagged, continuous + ", continuous: false", ""},
	} {
		s, err := load(t, "period: 0.1\nplant: {"+c.plant+"}\ncontroller: {type: mpc, Q: 1, R: 1, "+c.model+"}")
		if err != nil {
			t.Fatal(err)
		}
		got := strings.Join(s.Warnings, "\n")
		if !strings.Contains(got, c.want) || strings.Contains(got, "continuous") != (c.want != "") {
			t.Errorf("%s under %s: want %q, got %q", c.plant, c.model, c.want, got)
		}
	}
}

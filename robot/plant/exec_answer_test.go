//go:build linux

package plant

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/veriloop/veriloop/robot"
)

// answering starts a plant that gives these answers in turn.
func answering(t *testing.T, answers ...string) *Exec {
	script := `for a; do read l; echo "$a"; done; cat >/dev/null`
	e, err := StartExec(Program{Command: append([]string{"sh", "-c", script, "sh"}, answers...)})
	check(t, err)
	t.Cleanup(func() { _ = e.Stop() })
	return e
}

func TestABadSampleOfAProgramEndsNothing(t *testing.T) {
	cases := [][2]string{
		{`{"y":[1,null]}`, "y2 is not a number"}, {`{"y": [NaN, 2]}`, "y1 is not"}, {`{"y":[-Infinity]}`, "y1 is not"},
		{`{"y":[1e999]}`, "y1 is not"}, {`{"y":null}`, "y is null"}, {`{"y":[1],"manual":"yes"}`, "manual is neither"},
	}
	for _, c := range cases {
		e := answering(t, c[0], `{"y":[3]}`)
		if _, err := e.Measure(t.Context()); !errors.Is(err, robot.ErrBadSample) || !strings.Contains(err.Error(), c[1]) {
			t.Errorf("%s gave %v", c[0], err)
		}
		y, err := e.Measure(t.Context())
		check(t, err)
		near(t, "the next y", y, 0, 3)
	}
}

func TestAProgramTellsOfItsOperatorAndItsState(t *testing.T) {
	steps := []struct{ answer, operator, state, warning string }{
		{`{"y":[1],"r":[5],"x":[1,2],"applied":[30]}`, "{[5] false [30]}", "[1 2]", ""},
		{`{"y":[null],"manual":true,"valid":false}`, "{[5] true []}", "[NaN NaN]", `the key "valid", which is not known`},
		{`{"y":[1],"manual":null,"valid":true,"x":[3,NaN]}`, "{[5] true []}", "[3 NaN]", ""},
		{`{"y":[1],"manual":0,"r":[6],"applied":[null],"x":[1]}`, "{[6] false []}", "[NaN NaN]", "an x of another length than in the first answer"},
		{`{"Y":[1],"r":"NaN"}`, "{[6] false []}", "[NaN NaN]", `the key "r", which is not a list of numbers`},
	}
	var answers []string
	for _, s := range steps {
		answers = append(answers, s.answer)
	}
	e := answering(t, answers...)
	for _, s := range steps {
		if _, err := e.Measure(t.Context()); !errors.Is(err, robot.ErrBadSample) {
			check(t, err)
		}
		warning := strings.TrimPrefix(e.Warning(), "ignored in the plant's answer: ")
		if fmt.Sprint(e.Operator()) != s.operator || fmt.Sprint(e.State()) != s.state || warning != s.warning {
			t.Errorf("%s gave %v, %v and %q", s.answer, e.Operator(), e.State(), warning)
		}
	}
}

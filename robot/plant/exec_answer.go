package plant

import (
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/veriloop/veriloop/robot"
	"github.com/veriloop/veriloop/robot/plant/internal/loose"
)

// maxComplaints bounds the memory of a program that keeps inventing keys.
const maxComplaints = 64

// An answer is what a program says to measure. A list that it leaves out is nil, and
// a null in a list is NaN.
type answer struct {
	y, r, applied, x []float64
	manual           *bool    // nil if its value makes no sense
	complaints       []string // about keys that were ignored
}

// parseAnswer reports false for a line that is no answer at all.
func parseAnswer(line string) (a answer, ok bool) {
	var keys map[string]json.RawMessage
	data := []byte(line)
	if !json.Valid(data) {
		data = loose.JSON(data)
	}
	if json.Unmarshal(data, &keys) != nil {
		return a, false
	}
	a.manual = new(false)
	lists := map[string]*[]float64{"r": &a.r, "applied": &a.applied, "x": &a.x}
	for _, key := range slices.Sorted(maps.Keys(keys)) {
		value, name := keys[key], strings.ToLower(key)
		switch {
		case name == "y":
			a.y, ok = parseList(value)
		case name == "manual":
			a.manual = parseFlag(value)
		case lists[name] == nil:
			a.complaints = append(a.complaints, fmt.Sprintf("the key %.40q, which is not known", key))
		default:
			list, valid := parseList(value)
			*lists[name] = list
			if !valid {
				a.complaints = append(a.complaints, fmt.Sprintf("the key %q, which is not a list of numbers", key))
			}
		}
	}
	return a, ok
}

// parseList returns nil for null.
func parseList(value json.RawMessage) (list []float64, ok bool) {
	var items []json.RawMessage
	if json.Unmarshal(value, &items) != nil || (items != nil && len(items) == 0) {
		return nil, false
	}
	for _, item := range items {
		x, err := strconv.ParseFloat(string(item), 64)
		if string(item) == "null" || math.IsInf(x, 0) {
			x = math.NaN()
		} else if err != nil {
			return nil, false
		}
		list = append(list, x)
	}
	return list, true
}

func parseFlag(value json.RawMessage) *bool {
	if string(value) == "true" || string(value) == "false" {
		return new(string(value) == "true")
	}
	if x, err := strconv.ParseFloat(string(value), 64); err == nil {
		return new(x != 0)
	}
	return nil
}

// fault returns why the answer must reach no law, or nil.
func (a answer) fault() error {
	if a.y == nil {
		return fmt.Errorf("%w: y is null", robot.ErrBadSample)
	}
	if i := slices.IndexFunc(a.y, math.IsNaN); i >= 0 {
		return fmt.Errorf("%w: y%d is not a number", robot.ErrBadSample, i+1)
	}
	if a.manual == nil {
		return fmt.Errorf("%w: manual is neither true nor false", robot.ErrBadSample)
	}
	return nil
}

// A testimony is what a program's answers have said so far, besides y.
type testimony struct {
	operator   robot.Operator
	state      []float64 // nil before the first answer, which fixes its length
	warning    string
	complaints []string // those that have been made
}

func (t *testimony) hear(a answer) {
	if a.r != nil {
		t.operator.SetPoint = a.r
	}
	t.operator.Manual = *cmp.Or(a.manual, &t.operator.Manual)
	t.operator.Applied = a.applied
	if slices.ContainsFunc(a.applied, math.IsNaN) {
		t.operator.Applied = nil
	}

	if t.state == nil || len(a.x) == len(t.state) {
		t.state = append([]float64{}, a.x...)
	} else {
		t.state = slices.Repeat([]float64{math.NaN()}, len(t.state))
		if a.x != nil {
			a.complaints = append(a.complaints, "an x of another length than in the first answer")
		}
	}

	var news []string
	for _, c := range a.complaints {
		if !slices.Contains(t.complaints, c) && len(t.complaints) < maxComplaints {
			news, t.complaints = append(news, c), append(t.complaints, c)
		}
	}
	t.warning = ""
	if news != nil {
		t.warning = "ignored in the plant's answer: " + strings.Join(news, "; ")
	}
}

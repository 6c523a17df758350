// Package program reads the answers of a program that is a plant.
package program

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

// An Answer is what a program says to measure. A list that it leaves out is nil, and
// a null in a list is NaN.
type Answer struct {
	Y             []float64
	r, applied, x []float64
	manual        *bool    // nil if its value makes no sense
	complaints    []string // about keys that were ignored
}

// ParseAnswer reports false for a line that is no answer at all.
func ParseAnswer(line string) (a Answer, ok bool) {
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
			a.Y, ok = parseList(value)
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

// Fault returns why the answer must reach no law, or nil.
func (a Answer) Fault() error {
	if a.Y == nil {
		return fmt.Errorf("%w: y is null", robot.ErrBadSample)
	}
	if i := slices.IndexFunc(a.Y, math.IsNaN); i >= 0 {
		return fmt.Errorf("%w: y%d is not a number", robot.ErrBadSample, i+1)
	}
	if a.manual == nil {
		return fmt.Errorf("%w: manual is neither true nor false", robot.ErrBadSample)
	}
	return nil
}

// Status is what a program's answers have said so far, besides y.
type Status struct {
	Operator   robot.Operator
	State      []float64 // nil before the first answer, which fixes its length
	Warning    string
	complaints []string // those that have been made
}

// Update takes the next answer.
func (s *Status) Update(a Answer) {
	if a.r != nil {
		s.Operator.SetPoint = a.r
	}
	s.Operator.Manual = *cmp.Or(a.manual, &s.Operator.Manual)
	s.Operator.Applied = a.applied
	if slices.ContainsFunc(a.applied, math.IsNaN) {
		s.Operator.Applied = nil
	}

	if s.State == nil || len(a.x) == len(s.State) {
		s.State = append([]float64{}, a.x...)
	} else {
		s.State = slices.Repeat([]float64{math.NaN()}, len(s.State))
		if a.x != nil {
			a.complaints = append(a.complaints, "an x of another length than in the first answer")
		}
	}

	var news []string
	for _, c := range a.complaints {
		if !slices.Contains(s.complaints, c) && len(s.complaints) < maxComplaints {
			news, s.complaints = append(news, c), append(s.complaints, c)
		}
	}
	s.Warning = ""
	if news != nil {
		s.Warning = "ignored in the plant's answer: " + strings.Join(news, "; ")
	}
}

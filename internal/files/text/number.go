package text

import (
	"errors"
	"math"
	"strconv"
	"strings"
)

// The reasons for which Number fails. Each reads on from a quoted value.
var (
	ErrNotNumber = errors.New("is not a number")
	ErrNotFinite = errors.New("is not a finite number")
)

// Number reads a finite decimal number with a decimal point.
func Number(s string) (float64, error) {
	if rest, typeset := strings.CutPrefix(s, "−"); typeset {
		s = "-" + rest
	}
	x, err := strconv.ParseFloat(s, 64)
	switch {
	case math.IsNaN(x) || math.IsInf(x, 0):
		return 0, ErrNotFinite
	case err != nil || strings.ContainsAny(s, "xX_"):
		return 0, ErrNotNumber
	}
	return x, nil
}

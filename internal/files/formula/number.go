package formula

import (
	"errors"
	"math"
	"regexp"

	"github.com/veriloop/veriloop/internal/files/text"
)

var (
	// A sum alone is not enough, since 2-5 may be a range or a part of a date.
	arithmetic = regexp.MustCompile(`[/*^(×·π]|pi$`)
	// As in MATLAB, "1/2 -3" is two numbers.
	secondNumber = regexp.MustCompile(`[\w.)]\s+[-−+]\S`)
)

// Number is [text.Number], but it also reads arithmetic such as -1/3 or pi/2.
func Number(s string) (float64, error) {
	x, err := text.Number(s)
	if !errors.Is(err, text.ErrNotNumber) || !arithmetic.MatchString(s) || secondNumber.MatchString(s) {
		return x, err
	}
	f, err := NewScope(nil).Parse(s)
	if err != nil || f.Len() != 1 {
		return 0, text.ErrNotNumber
	}
	x = f.value.known[0] // it has no variables
	if math.IsNaN(x) || math.IsInf(x, 0) {
		return 0, text.ErrNotFinite
	}
	return x, nil
}

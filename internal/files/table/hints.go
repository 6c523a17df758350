package table

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/veriloop/veriloop/internal/files/text"
)

// A hint shows a line of a scenario only after the file has been read with it.

// A remedy is one way to settle a doubt.
type remedy struct {
	phrase string    // leads up to the line; with no candidates, it is said if no remedy works
	lines  []Request // the candidates, the likeliest first
	// guess is set if the lines choose among columns or variables. They must then
	// give a table that fits its use, and not just one that can be read.
	guess bool
}

func settle(phrase string, lines ...Request) remedy { return remedy{phrase, lines, false} }
func guess(phrase string, lines ...Request) remedy  { return remedy{phrase, lines, true} }
func otherwise(advice string) remedy                { return remedy{phrase: advice} }

func (r remedy) isAdvice() bool { return !r.guess && r.lines == nil }

// A doubt is a fault with remedies that have yet to be tried.
type doubt struct {
	error
	remedies []remedy
}

func withHint(fault error, remedies ...remedy) error { return doubt{fault, remedies} }

// A trial reads one file's bytes in other ways.
type trial struct {
	data []byte
	left int // readings that it may still make
}

func newTrial(data []byte) *trial {
	const fewest, most, enoughBytes = 3, 100, 64 << 20
	return &trial{data, min(max(enoughBytes/(len(data)+1), fewest), most)}
}

// first returns the first line of a remedy that works. A line whose next fault is
// settled by another hint works too, and takes in what that hint guesses.
func (t *trial) first(m remedy, depth int) (_ Request, works bool) {
	const deepest = 2
	for _, r := range m.lines {
		if t.left == 0 {
			break
		}
		t.left--
		r.tried = true
		table, _, err := readAs(r, t.data)
		if err == nil && (!m.guess || r.Fits == nil || r.Fits(table, r)) {
			return r, true
		}
		next, _ := errors.AsType[doubt](err)
		for _, then := range next.remedies {
			if depth == deepest {
				break
			}
			then.lines = slices.DeleteFunc(then.lines, func(other Request) bool { return other.Kind != r.Kind })
			isGuess := then.guess
			then.guess = isGuess || m.guess
			if final, works := t.first(then, depth+1); works && isGuess {
				return final, true
			} else if works {
				return r, true
			}
		}
	}
	return Request{}, false
}

// say words the remedies that work, or else the advice among them.
func (t *trial) say(remedies []remedy) string {
	var parts []string
	for _, m := range remedies {
		if line, works := t.first(m, 0); works {
			parts = append(parts, fmt.Sprint(m.phrase, " ", line))
		}
	}
	if i := slices.IndexFunc(remedies, remedy.isAdvice); parts == nil && i >= 0 {
		return remedies[i].phrase
	}
	return strings.Join(parts, "; ")
}

// explain adds the hint to an error that is a doubt.
func (t *trial) explain(err error) error {
	d, isDoubt := errors.AsType[doubt](err)
	if !isDoubt {
		return err
	}
	if hint := t.say(d.remedies); hint != "" {
		return fmt.Errorf("%w\nhint: %s", d.error, hint)
	}
	return d.error
}

// Try reads the request's file as each candidate would, and returns the first line
// that gives a table which fits.
func (r Request) Try(candidates ...Request) (_ Request, works bool) {
	if info, err := os.Stat(r.Path); r.tried || err != nil || !info.Mode().IsRegular() { // a pipe cannot be read twice
		return r, false
	}
	data, err := text.ReadBytes(r.Path, maxBytes)
	if err != nil {
		return r, false
	}
	return newTrial(data).first(guess("", candidates...), 0)
}

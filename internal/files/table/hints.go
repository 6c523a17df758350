package table

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/veriloop/veriloop/internal/files/text"
)

// A hint shows a whole line of a scenario only after the file has been read with it.

// A remedy is one part of a hint.
type remedy struct {
	phrase string
	lines  []Request // the candidates to follow the phrase, the likeliest first
	// mustFit is set if the lines choose among columns or variables. They must then
	// give a table that fits its use, and not just one that can be read.
	mustFit bool
	// lastResort is set for a phrase with no lines that is said only if nothing else is.
	lastResort bool
}

func settle(phrase string, line Request) remedy {
	return remedy{phrase: phrase, lines: []Request{line}}
}

func guess(phrase string, lines ...Request) remedy {
	return remedy{phrase: phrase, lines: lines, mustFit: true}
}

func advise(advice string) remedy    { return remedy{phrase: advice} }
func otherwise(advice string) remedy { return remedy{phrase: advice, lastResort: true} }

// A hintedError has remedies that have yet to be tried.
type hintedError struct {
	error
	remedies []remedy
}

func withHint(fault error, remedies ...remedy) error { return hintedError{fault, remedies} }

// A hintTester reads one file's bytes as remedies would.
type hintTester struct {
	data         []byte
	readingsLeft int
}

func newHintTester(data []byte) *hintTester {
	const fewest, most, enoughBytes = 3, 100, 64 << 20
	return &hintTester{data, min(max(enoughBytes/(len(data)+1), fewest), most)}
}

// firstThatWorks returns a line of the remedy. A line works too if another hint
// settles its next fault, and it then takes in the columns that this hint chooses.
func (t *hintTester) firstThatWorks(m remedy, depth int) (_ Request, works bool) {
	const deepest = 2
	for _, r := range m.lines {
		if t.readingsLeft == 0 {
			break
		}
		t.readingsLeft--
		r.tried = true
		table, _, err := readAs(r, t.data)
		if err == nil && (!m.mustFit || r.Fits == nil || r.Fits(table, r)) {
			return r, true
		}
		next, _ := errors.AsType[hintedError](err)
		for _, then := range next.remedies {
			if depth == deepest {
				break
			}
			then.lines = slices.DeleteFunc(then.lines, func(other Request) bool { return other.Kind != r.Kind })
			choosesColumns := then.mustFit
			then.mustFit = choosesColumns || m.mustFit
			if final, works := t.firstThatWorks(then, depth+1); works && choosesColumns {
				return final, true
			} else if works {
				return r, true
			}
		}
	}
	return Request{}, false
}

// hint words the remedies that work.
func (t *hintTester) hint(remedies []remedy) string {
	var parts []string
	var lastResort string
	for _, m := range remedies {
		line, works := t.firstThatWorks(m, 0)
		switch {
		case works:
			parts = append(parts, fmt.Sprint(m.phrase, " ", line))
		case m.lastResort:
			lastResort = m.phrase
		case m.lines == nil && !m.mustFit && m.phrase != "":
			parts = append(parts, m.phrase)
		}
	}
	if parts == nil {
		return lastResort
	}
	return strings.Join(parts, "; ")
}

// explain adds the hint to an error that has remedies.
func (t *hintTester) explain(err error) error {
	hinted, ok := errors.AsType[hintedError](err)
	if !ok {
		return err
	}
	if hint := t.hint(hinted.remedies); hint != "" {
		return fmt.Errorf("%w\nhint: %s", hinted.error, hint)
	}
	return hinted.error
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
	return newHintTester(data).firstThatWorks(guess("", candidates...), 0)
}

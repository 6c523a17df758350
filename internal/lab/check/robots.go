package check

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// figure matches a number, but not the end of a name such as y1.
var figure = regexp.MustCompile(`-?\b\d+(\.\d+)?(e[-+]\d+)?`)

// A sharedFinding is the robots that have one finding, but for its figures.
type sharedFinding struct {
	Finding
	robots    []string
	low, high []string // each figure's extremes, as they were written
}

func (c *sharedFinding) add(id, text string) {
	value := func(written string) float64 {
		x, _ := strconv.ParseFloat(written, 64) // it is a figure
		return x
	}
	figures := figure.FindAllString(text, -1)
	if c.robots == nil {
		c.low, c.high = slices.Clone(figures), slices.Clone(figures)
	}
	for i, written := range figures {
		if value(written) < value(c.low[i]) {
			c.low[i] = written
		}
		if value(written) > value(c.high[i]) {
			c.high[i] = written
		}
	}
	c.robots = append(c.robots, id)
}

// finding gives each figure that differs as a range, and names the robots unless they are all.
func (c *sharedFinding) finding(robots int) Finding {
	f, i := c.Finding, -1
	f.Text = figure.ReplaceAllStringFunc(f.Text, func(written string) string {
		i++
		if c.low[i] == c.high[i] {
			return written
		}
		return c.low[i] + "…" + c.high[i]
	})
	if len(c.robots) < robots {
		f.Text = "for " + some(c.robots) + ": " + f.Text
	}
	return f
}

// some names the first few.
func some(names []string) string {
	const most = 4
	if len(names) <= most {
		return strings.Join(names, ", ")
	}
	return fmt.Sprintf("%s and %d more", strings.Join(names[:most-1], ", "), len(names)-most+1)
}

// merge returns the findings of several robots, with one line for those that differ only
// in their figures, and a few at most for each topic and level.
func merge(ids []string, each [][]Finding) (merged []Finding) {
	const mostAlike = 4
	if len(each) == 1 {
		return each[0]
	}
	var order []*sharedFinding
	var topics []string
	byWording := map[Finding]*sharedFinding{}
	for i, findings := range each {
		for _, f := range findings {
			wording := Finding{f.Level, f.Topic, figure.ReplaceAllString(f.Text, "\x00")}
			if byWording[wording] == nil {
				byWording[wording] = &sharedFinding{Finding: f}
				order, topics = append(order, byWording[wording]), append(topics, f.Topic)
			}
			byWording[wording].add(ids[i], f.Text)
		}
	}
	slices.SortStableFunc(order, func(a, b *sharedFinding) int {
		return cmp.Or(slices.Index(topics, a.Topic)-slices.Index(topics, b.Topic), cmp.Compare(a.Level, b.Level))
	})
	for len(order) > 0 {
		first := order[0]
		alike := slices.IndexFunc(order, func(c *sharedFinding) bool { return c.Topic != first.Topic || c.Level != first.Level })
		if alike < 0 {
			alike = len(order)
		}
		var others []string
		for i, c := range order[:alike] {
			if i < mostAlike {
				merged = append(merged, c.finding(len(each)))
			} else {
				others = append(others, c.robots...)
			}
		}
		if others != nil {
			merged = append(merged, findingf(first.Level, first.Topic, "for %s: further findings of this kind", some(others)))
		}
		order = order[alike:]
	}
	return merged
}

// fileNotes says how the files were read, or the first of many.
func fileNotes(notes []string) (findings []Finding) {
	const most = 20
	for _, how := range notes[:min(len(notes), most)] {
		findings = append(findings, Finding{OK, "file", how})
	}
	if len(notes) > most {
		findings = append(findings, findingf(OK, "file", "and %d more", len(notes)-most))
	}
	return findings
}

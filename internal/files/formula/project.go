package formula

import (
	"math"
	"slices"
	"sort"
)

// A projection asks for the vector nearest to a that lies within bounds and sums to
// total. That is a + offset, clipped, for one offset. As a function of the offset,
// the sum rises in straight lines between the breakpoints at which an entry meets a
// bound. So a search among those finds the line, and a division the offset.
type projection struct {
	a, low, high []float64 // any may be a number
	total        float64
}

// at returns entry i and its bounds. As in clip, the upper bound wins if they cross.
func (p projection) at(i int) (a, low, high float64) {
	high = entry(p.high, i)
	return entry(p.a, i), min(entry(p.low, i), high), high
}

// solve needs scratch of twice the length of out.
func (p projection) solve(out, scratch []float64) {
	breakpoints, valid := scratch[:0], !math.IsNaN(p.total)
	var least, most float64
	for i := range out {
		a, low, high := p.at(i)
		valid = valid && !math.IsNaN(a) && !math.IsInf(a, 0) && !math.IsNaN(low)
		least, most = least+low, most+high
		if low < high {
			breakpoints = append(breakpoints, low-a, high-a)
		}
	}
	switch {
	case !valid:
		p.move(out, math.NaN())
	case p.total <= least:
		p.move(out, math.Inf(-1))
	case p.total >= most:
		p.move(out, math.Inf(1))
	default:
		slices.Sort(breakpoints)
		// The sum is least at the first breakpoint and most at the last, so the line
		// begins at one that is not the last.
		inner := breakpoints[1:max(len(breakpoints)-1, 1)]
		first := sort.Search(len(inner), func(i int) bool { return p.move(out, inner[i]) >= p.total })
		p.move(out, p.offsetBetween(len(out), scratch[first], scratch[first+1]))
	}
}

// move fills out with a + offset, clipped, and returns its sum.
func (p projection) move(out []float64, offset float64) (total float64) {
	for i := range out {
		a, low, high := p.at(i)
		out[i] = min(max(a+offset, low), high)
		total += out[i]
	}
	return total
}

// offsetBetween returns the offset that gives the total, between two adjacent breakpoints.
func (p projection) offsetBetween(entries int, from, to float64) float64 {
	missing, free := p.total, 0.0
	for i := range entries {
		switch a, low, high := p.at(i); {
		case high-a <= from:
			missing -= high
		case low-a >= to || low == high:
			missing -= low
		default:
			missing -= a
			free++
		}
	}
	if free == 0 {
		return from
	}
	return missing / free
}

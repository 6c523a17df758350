// Package route turns recorded paths into references. It resamples them in time,
// removes their jitter, and judges whether a column is really their heading.
package route

import (
	"errors"
	"fmt"
	"math"
)

// The limits on what resampling makes.
const (
	maxRows   = 5_000_000
	maxValues = 20_000_000
)

// Resample interpolates rows linearly, at each period from 0 until the last row is
// reached. The times start at 0 and never go back. Where one is repeated, the
// signal steps to the later row.
func Resample(times, values []float64, period float64) ([]float64, error) {
	return resample(times, values, period, true)
}

// Hold is Resample for a staircase: each row stays until the next.
func Hold(times, values []float64, period float64) ([]float64, error) {
	return resample(times, values, period, false)
}

func resample(times, values []float64, period float64, interpolate bool) ([]float64, error) {
	const slack = 1e-6 // of a period, for the rounding of times
	width, last := len(values)/len(times), len(times)-1
	periods := math.Ceil(times[last]/period - slack)
	if !(periods < maxRows && periods*float64(width) < maxValues) {
		return nil, fmt.Errorf("the times span %.3g periods, and the limit is %d rows and %d values", periods, maxRows, maxValues)
	} else if last > 0 && times[last] == 0 {
		return nil, errors.New("the time never advances")
	}
	out, i := make([]float64, 0, (int(periods)+1)*width), 0
	for k := range int(periods) + 1 {
		t := float64(k) * period
		for i < last && times[i+1] <= t+slack*period {
			i++
		}
		for j, x := range values[i*width : (i+1)*width] {
			if interpolate && i < last && t > times[i]+slack*period {
				x += (values[(i+1)*width+j] - x) * (t - times[i]) / (times[i+1] - times[i])
			}
			out = append(out, x)
		}
	}
	return out, nil
}

// Unwrap changes the headings in rows of x, y and theta by whole turns, so that
// each is reached from the last the short way round.
func Unwrap(poses []float64) {
	for i := 5; i < len(poses); i += 3 {
		poses[i] -= 2 * math.Pi * math.Round((poses[i]-poses[i-3])/(2*math.Pi))
	}
}

package dynamics

import (
	"slices"
	"time"
)

// A Piece is an input that acts from so long after the tick, until the next piece.
type Piece struct {
	From time.Duration
	U    []float64
}

// A Lag says that an input of a model is that input of the plant, so much later.
type Lag struct {
	Input int
	Delay time.Duration
}

// A DelayLine turns the inputs of a plant into those of its model.
type DelayLine struct {
	lags    []Lag
	period  time.Duration
	history [][2]Piece // a ring of the last periods' inputs
	periods int        // that have passed
}

// NewDelayLine returns one that is filled with the input before.
func NewDelayLine(lags []Lag, period time.Duration, before []float64) *DelayLine {
	var longest time.Duration
	for _, lag := range lags {
		longest = max(longest, lag.Delay)
	}
	filling := Piece{0, slices.Clone(before)}
	return &DelayLine{lags: lags, period: period, history: slices.Repeat([][2]Piece{{filling, filling}}, int(longest/period)+2)}
}

// Advance takes a period in which before acts for delay, and u for the rest. It returns
// what the model feels in that period.
func (d *DelayLine) Advance(before, u []float64, delay time.Duration) []Piece {
	period := d.period
	d.history[d.periods%len(d.history)] = [2]Piece{{0, slices.Clone(before)}, {min(max(delay, 0), period), slices.Clone(u)}}
	// A model's input may change where a period of the plant's begins, or its second piece.
	starts := []time.Duration{0}
	for _, lag := range d.lags {
		whole, part := int(lag.Delay/period), lag.Delay%period
		starts = append(starts, part, part+d.ago(whole)[1].From, part+d.ago(whole + 1)[1].From-period)
	}
	starts = slices.DeleteFunc(starts, func(t time.Duration) bool { return t < 0 || t >= period })
	slices.Sort(starts)
	var pieces []Piece
	for _, start := range slices.Compact(starts) {
		pieces = append(pieces, Piece{start, d.felt(start)})
	}
	d.periods++
	return pieces
}

// ago returns the inputs of so many periods before this one.
func (d *DelayLine) ago(periods int) [2]Piece {
	return d.history[(d.periods+len(d.history)-periods)%len(d.history)]
}

// felt returns the model's input so long after this period's tick.
func (d *DelayLine) felt(t time.Duration) []float64 {
	period, u := d.period, make([]float64, len(d.lags))
	for i, lag := range d.lags {
		back := (lag.Delay - t + period - 1) / period
		pieces := d.ago(int(back))
		u[i] = pieces[0].U[lag.Input]
		if t-lag.Delay+back*period >= pieces[1].From {
			u[i] = pieces[1].U[lag.Input]
		}
	}
	return u
}

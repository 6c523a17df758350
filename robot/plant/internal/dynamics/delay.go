package dynamics

import (
	"slices"
	"sort"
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
	delays  []time.Duration // of the lags, each once
	period  time.Duration
	history [][]Piece // a ring of the last periods' inputs
	periods int       // that have passed
}

// NewDelayLine returns one that is filled with the input before.
func NewDelayLine(lags []Lag, period time.Duration, before []float64) *DelayLine {
	var delays []time.Duration
	var longest time.Duration
	for _, lag := range lags {
		delays, longest = append(delays, lag.Delay), max(longest, lag.Delay)
	}
	slices.Sort(delays)
	filling := []Piece{{0, slices.Clone(before)}}
	return &DelayLine{lags: lags, delays: slices.Compact(delays), period: period, history: slices.Repeat([][]Piece{filling}, int(longest/period)+2)}
}

// Advance takes the plant's input in a period, and returns what the model feels in it.
func (d *DelayLine) Advance(given []Piece) []Piece {
	var kept []Piece
	for _, piece := range given {
		kept = append(kept, Piece{min(piece.From, d.period), slices.Clone(piece.U)})
	}
	d.history[d.periods%len(d.history)] = kept
	// A model's input may change wherever a piece of the plant's arrives.
	starts := []time.Duration{0}
	for _, delay := range d.delays {
		whole, part := int(delay/d.period), delay%d.period
		for _, piece := range d.ago(whole) {
			starts = append(starts, part+piece.From)
		}
		for _, piece := range d.ago(whole + 1) {
			starts = append(starts, part+piece.From-d.period)
		}
	}
	starts = slices.DeleteFunc(starts, func(t time.Duration) bool { return t < 0 || t >= d.period })
	slices.Sort(starts)
	var pieces []Piece
	for _, start := range slices.Compact(starts) {
		pieces = append(pieces, Piece{start, d.felt(start)})
	}
	d.periods++
	return pieces
}

// ago returns the inputs of so many periods before this one.
func (d *DelayLine) ago(periods int) []Piece {
	return d.history[(d.periods+len(d.history)-periods)%len(d.history)]
}

// felt returns the model's input so long after this period's tick.
func (d *DelayLine) felt(t time.Duration) []float64 {
	u := make([]float64, len(d.lags))
	for i, lag := range d.lags {
		back := (lag.Delay - t + d.period - 1) / d.period
		pieces, sent := d.ago(int(back)), t-lag.Delay+back*d.period
		later := sort.Search(len(pieces), func(j int) bool { return pieces[j].From > sent })
		u[i] = pieces[later-1].U[lag.Input]
	}
	return u
}

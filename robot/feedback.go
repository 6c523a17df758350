package robot

import (
	"fmt"
	"math"
)

// An actuator ignores its commands if it stays further than feedbackTolerance from them, and
// comes no closer, for feedbackSeconds and feedbackPeriods.
const (
	feedbackTolerance = 0.1  // of the largest input so far
	feedbackProgress  = 0.01 // of the gap
	feedbackSeconds   = 5
	feedbackPeriods   = 5
)

// A feedbackWatch compares what one actuator does with what it is told.
type feedbackWatch struct {
	largest float64

	// Since it last followed, or came closer:
	from    float64 // what it did then
	since   float64 // seconds
	periods int
}

func (w *feedbackWatch) ignores(command, applied, now float64) bool {
	w.largest = max(w.largest, math.Abs(command), math.Abs(applied))
	gap := math.Abs(command - applied)
	if w.periods == 0 || gap <= feedbackTolerance*w.largest || gap < (1-feedbackProgress)*math.Abs(command-w.from) {
		w.from, w.since, w.periods = applied, now, 0
	}
	w.periods++
	return w.periods > feedbackPeriods && now-w.since >= feedbackSeconds
}

// feedbackWarning names an actuator that does not follow the input of the period before.
func (l *loop) feedbackWarning(p *period) (warning string) {
	applied := p.operator.Applied
	if applied == nil || p.operator.Manual || l.last.Source == "" {
		l.feedback = nil
		return ""
	}
	if l.feedback == nil {
		l.feedback = make([]feedbackWatch, len(applied))
	}
	for i := range l.feedback {
		if l.feedback[i].ignores(l.last.U[i], applied[i], p.T) {
			warning = fmt.Sprintf("applied%d does not follow u%d: the actuator may be ignoring its commands", i+1, i+1)
		}
	}
	return warning
}

package cloud

import (
	"fmt"
	"runtime"
	"time"
)

// A worker judges its load over each window, and repeats a warning only so often.
const loadWindow, remindAfter = 2 * time.Second, time.Minute

// overload says why a worker did not keep up between two counts, or else is "".
func overload(before, after Stats, coreTime time.Duration) string {
	answered := float64(after.Answered - before.Answered)
	dropped := float64(after.Superseded + after.Shed - before.Superseded - before.Shed)
	unsent := float64(after.Unsent - before.Unsent)
	const leastBusy = 0.5 // or else a few robots are merely sending too often
	busy := float64(after.Busy-before.Busy) / float64(coreTime)
	tolerated := max(0.05*answered, 20)
	switch {
	case dropped > tolerated && busy > leastBusy:
		return fmt.Sprintf("it dropped %.0f%% of the requests; start more workers", 100*dropped/(dropped+answered))
	case unsent > tolerated && answered > 0:
		return fmt.Sprintf("its link to the broker had no room for %.0f%% of the replies", 100*min(unsent/answered, 1))
	}
	return ""
}

// watchLoad returns when the worker closes.
func (w *Worker) watchLoad() {
	windows := time.NewTicker(loadWindow)
	defer windows.Stop()
	var warned time.Time
	var lastCause string
	for before := w.Stats(); ; {
		select {
		case <-w.closing:
			return
		case <-windows.C:
		}
		after := w.Stats()
		cause := overload(before, after, loadWindow*time.Duration(runtime.GOMAXPROCS(0)))
		lasting := cause != "" && lastCause != "" // a fleet's start can fill one window
		before, lastCause = after, cause
		w.overloaded.Store(lasting)
		if lasting && time.Since(warned) > remindAfter {
			warned = time.Now()
			w.log.Warn("this worker is overloaded: " + cause)
		}
	}
}

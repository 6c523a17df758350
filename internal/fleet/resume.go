package fleet

import (
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/veriloop/veriloop/internal/latch"
	"github.com/veriloop/veriloop/internal/plan"
	"github.com/veriloop/veriloop/robot"
)

// saveInterval spares a gateway's flash memory.
const saveInterval = time.Second

// A storedState is the law's xc in the state folder. A nil one stores nothing.
type storedState struct {
	resumed []float64 // from an earlier run, or nil
	lawID   string
	latest  atomic.Pointer[latch.State]
	closed  chan struct{}
	saving  sync.WaitGroup
}

// keepState loads the stored xc if that is fit, and stores each new one beside the loop.
func (m *Member) keepState(log *slog.Logger) *storedState {
	if m.latch == nil || m.Plan.Resume == 0 {
		return nil
	}
	s := &storedState{lawID: m.Plan.LawID(), closed: make(chan struct{})}
	xc, err := m.latch.Resume(s.lawID, m.Plan.Law.Shape().States, m.Plan.Resume)
	if err != nil {
		log.Warn("the law starts anew", "robot", m.ID, "why", err)
	} else if xc != nil {
		log.Info("the law resumes from its stored state", "robot", m.ID)
		s.resumed = xc
	}
	s.saving.Go(func() {
		for last := false; !last; {
			select {
			case <-time.After(saveInterval):
			case <-s.closed:
				last = true
			}
			if state := s.latest.Swap(nil); state != nil {
				if err := m.latch.Save(*state); err != nil {
					log.Error("cannot store the law's state; control goes on", "robot", m.ID, "error", err)
				}
			}
		}
	})
	return s
}

func (s *storedState) change(next *plan.Robot) {
	if s != nil {
		s.lawID = next.LawID()
	}
}

func (s *storedState) keep(step robot.Step) {
	if s != nil && step.Next != nil {
		s.latest.Store(&latch.State{Law: s.lawID, Time: time.Now(), XC: step.Next})
	}
}

// close stores the last state.
func (s *storedState) close() {
	if s != nil {
		close(s.closed)
		s.saving.Wait()
	}
}

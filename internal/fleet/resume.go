package fleet

import (
	"context"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/veriloop/veriloop/internal/latch"
	"github.com/veriloop/veriloop/robot"
)

// saveInterval spares a gateway's flash memory.
const saveInterval = time.Second

// resume makes c start from the stored xc if that is fit, and stores each new one
// beside the loop. Call finish after the run.
func (m *Member) resume(c *robot.Config, log *slog.Logger) (finish func()) {
	s := m.Scenario
	id := s.LawID()
	xc, err := m.latch.Resume(id, s.Law.Shape().States, s.Resume)
	if err != nil {
		log.Warn("the law starts anew", "robot", m.ID, "why", err)
	} else if xc != nil {
		log.Info("the law resumes from its stored state", "robot", m.ID)
		c.InitialState, c.Resumed = xc, true
	}

	var latest atomic.Pointer[latch.State]
	onStep := c.OnStep
	c.OnStep = func(step robot.Step) {
		if step.Next != nil {
			latest.Store(&latch.State{Law: id, Time: time.Now(), XC: step.Next})
		}
		onStep(step)
	}
	ctx, cancel := context.WithCancel(context.Background())
	var saving sync.WaitGroup
	saving.Go(func() {
		for last := false; !last; {
			select {
			case <-time.After(saveInterval):
			case <-ctx.Done():
				last = true
			}
			if state := latest.Swap(nil); state != nil {
				if err := m.latch.Save(*state); err != nil {
					log.Error("cannot store the law's state; control goes on", "robot", m.ID, "error", err)
				}
			}
		}
	})
	return func() {
		cancel()
		saving.Wait()
	}
}

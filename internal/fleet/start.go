package fleet

import (
	"context"
	"runtime"
	"sync"
	"time"

	"github.com/veriloop/veriloop/robot"
)

// Robots set off one after another, at this interval but within this span.
const startInterval, startSpan = 15 * time.Millisecond, 3 * time.Second

// A start keeps a fleet from missing periods while it gets going.
type start struct {
	robots     int
	period     time.Duration
	fast, team bool
	epoch      time.Time
	preparing  sync.WaitGroup
	together   func() time.Time // when a team sets off
}

func newStart(f *Fleet, fast bool) *start {
	s := &start{robots: len(f.Members), period: f.Scenario.Period, fast: fast, team: f.Scenario.Team != nil, epoch: time.Now()}
	s.together = sync.OnceValue(s.afterATick)
	s.preparing.Add(s.robots)
	return s
}

// afterATick returns a moment from which all members of a team have time to wake, and
// to find the same tick to be their first.
func (s *start) afterATick() time.Time {
	// A large team's first round has enough to do, without the garbage of its setting up.
	if !s.fast && s.robots > 1 {
		runtime.GC()
	}
	now := time.Now()
	sinceTick := time.Duration(now.UnixNano() % int64(s.period))
	if s.fast || s.robots == 1 || sinceTick < s.period/2 {
		return now
	}
	return now.Add(s.period - sinceTick + s.period/100)
}

// arrange makes robot i wait until each robot is ready or has ended, as all do when the
// context ends. A team then starts as one, and other robots spread over the period.
func (s *start) arrange(c *robot.Config, i int, ready func()) {
	if s.fast && !s.team {
		return
	}
	if s.robots > 1 && !s.team {
		c.Epoch = s.epoch.Add(s.period / time.Duration(s.robots) * time.Duration(i))
	}
	c.BeforeStart = func(ctx context.Context) {
		ready()
		s.preparing.Wait()
		wait := time.Duration(i) * min(startInterval, startSpan/time.Duration(s.robots))
		if s.team {
			wait = time.Until(s.together())
		}
		select {
		case <-time.After(wait):
		case <-ctx.Done():
		}
	}
}

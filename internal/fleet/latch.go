package fleet

import (
	"log/slog"

	"github.com/veriloop/veriloop/internal/site/latch"
	"github.com/veriloop/veriloop/robot"
)

// Arm makes the fleet's tamper stops and holds outlive the process, in a state
// folder. Its error is that of [latch.Arm] for the first robot that may not start.
func (f *Fleet) Arm(dir string) (err error) {
	for _, m := range f.Members {
		if m.latch, err = latch.Arm(dir, m.ID, f.Scenario.Holds); err != nil {
			return err
		}
	}
	return nil
}

// latched runs the loop, with every ending recorded that must outlive the process.
func (m *Member) latched(c robot.Config, log *slog.Logger, run func(robot.Config) robot.Result) robot.Result {
	if m.latch == nil {
		return run(c)
	}
	defer m.latch.Close()
	c.BeforeMove = m.latch.Move
	c.OnTamper = func(k uint64, reason string) {
		if err := m.latch.Trip(k, reason); err != nil {
			log.Error("cannot record the stop: it may not outlive this process", "robot", m.ID, "error", err)
		}
	}
	r := run(c)
	if r.Outcome != robot.Completed && r.Outcome != robot.Interrupted {
		m.held = m.latch.Hold(uint64(r.Steps+r.Missed), string(r.Outcome)+": "+r.Reason)
	} else if err := m.latch.Release(); err != nil {
		m.held = true
		log.Error("cannot undo the hold", "robot", m.ID, "error", err)
	}
	return r
}

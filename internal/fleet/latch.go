package fleet

import (
	"fmt"
	"log/slog"
	"strings"

	"github.com/veriloop/veriloop/internal/latch"
	"github.com/veriloop/veriloop/robot"
)

// Arm makes the fleet's tamper stops, holds and bans outlive the process, in a state
// folder. Its error is that of [latch.Arm] for the first robot that may not start.
func (f *Fleet) Arm(dir string, log *slog.Logger) (err error) {
	for _, m := range f.Members {
		if m.latch, err = latch.Arm(dir, m.ID, m.Plan.Holds); err != nil {
			return err
		}
		if err := m.armBans(log); err != nil {
			return err
		}
		if left := len(f.Clouds) - len(m.Bans()); left < m.Plan.CloudsNeeded() && !m.Plan.Local {
			banned := "every cloud"
			if left > 0 {
				banned += " but one, and a split team needs two"
			}
			return fmt.Errorf("%s is %w: it has banned %s\nhint: give it a --spare, or once a cloud is trusted again, run: veriloop reset --state-dir %s --id %s",
				m.ID, latch.ErrStopped, banned, dir, m.ID)
		}
	}
	return nil
}

func (m *Member) armBans(log *slog.Logger) error {
	clouds := m.fleet.Clouds
	m.bans.record = map[int]func(uint64, string) error{}
	for i, cloud := range clouds {
		note, banned, err := m.latch.Banned(cloud.Addresses)
		if banned {
			m.bans.add(i, 0)
			log.Error("a cloud stays banned until a reset", "robot", m.ID, "cloud", i+1, "ban", strings.Trim(note, " ()"))
		} else if err == nil && m.Plan.Tampering.Bans(len(clouds)) {
			m.bans.record[i], err = m.latch.PrepareBan(cloud.Addresses)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// Disarm is the last thing that a process does with an armed fleet. Unless the
// process ends cleanly, a supervisor will start it again, so every plant that has
// moved stays held, even one whose own run went well.
func (f *Fleet) Disarm(cleanly bool, log *slog.Logger) {
	for _, m := range f.Members {
		if m.latch == nil {
			continue
		}
		r := m.Result()
		if cleanly {
			if err := m.latch.Release(); err != nil {
				log.Error("cannot undo the hold", "robot", m.ID, "error", err)
			}
		} else if r != nil && !m.held && m.hold(*r, "the command failed after this robot's run") {
			log.Error("the command has failed, so this robot is held too", "robot", m.ID)
		}
		m.latch.Close()
	}
}

func (m *Member) hold(r robot.Result, reason string) bool {
	return m.latch.Hold(uint64(r.Steps+r.Missed), reason)
}

// trip records a tamper stop.
func (m *Member) trip(k uint64, reason string, log *slog.Logger) {
	if err := m.latch.Trip(k, reason); err != nil {
		log.Error("cannot record the stop: it may not outlive this process", "robot", m.ID, "error", err)
	}
}

// holdAfter records a bad ending.
func (m *Member) holdAfter(r robot.Result) {
	if m.latch != nil && r.Outcome != robot.Completed && r.Outcome != robot.Interrupted {
		m.held = m.hold(r, string(r.Outcome)+": "+r.Reason)
	}
}

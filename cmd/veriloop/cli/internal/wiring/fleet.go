package wiring

import (
	"errors"
	"slices"

	"go.uber.org/fx"

	"github.com/veriloop/veriloop/internal/fleet"
	"github.com/veriloop/veriloop/shared/wire"
)

// Fleet adds the process's robots to /metrics and /healthz. No figure derives from a signal.
func Fleet(f *fleet.Fleet) fx.Option {
	sum := func(of func(*fleet.Member) int) func() float64 {
		return func() (total float64) {
			for _, m := range f.Members {
				total += float64(of(m))
			}
			return total
		}
	}
	in := func(states ...string) func() float64 {
		return sum(func(m *fleet.Member) int {
			if slices.Contains(states, m.State()) {
				return 1
			}
			return 0
		})
	}
	return fx.Invoke(func(m *monitor) {
		m.gauge("robot_local", "Robots that compute their input themselves just now.", in(wire.StateLocal))
		m.gauge("robot_banned_clouds", "Clouds that are banned, summed over the robots.", sum(func(m *fleet.Member) int { return len(m.Bans()) }))
		m.counter("robot_local_periods_total", "Periods whose input a robot computed itself.", nil, sum(func(m *fleet.Member) int { return m.Trace.Glance(0).Local }))
		m.counter("robot_missed_periods_total", "Periods in which no law could act.", nil, sum(func(m *fleet.Member) int { return m.Trace.Glance(0).Missed }))
		m.checks = append(m.checks, func() error {
			if in(wire.StateRunning, wire.StateLocal, wire.StateManual)() == 0 {
				return errors.New("no robot is running")
			}
			return nil
		})
	})
}

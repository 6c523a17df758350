package wiring

import (
	"errors"
	"slices"
	"strconv"

	"github.com/prometheus/client_golang/prometheus"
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
		return sum(func(m *fleet.Member) int { return int(oneIf(slices.Contains(states, m.State()))) })
	}
	return fx.Invoke(func(m *monitor) {
		m.gauge("robot_local", "Robots that compute their input themselves just now.", in(wire.StateLocal))
		m.gauge("robot_banned_clouds", "Clouds that are banned, summed over the robots.", sum(func(m *fleet.Member) int { return len(m.Bans()) }))
		m.counter("robot_local_periods_total", "Periods whose input a robot computed itself.", nil, sum(func(m *fleet.Member) int { return m.Trace.Glance(0).Local }))
		m.counter("robot_missed_periods_total", "Periods in which no law could act.", nil, sum(func(m *fleet.Member) int { return m.Trace.Glance(0).Missed }))
		m.counter("robot_periods_total", "Periods in all.", nil, func() float64 { return float64(f.Counters.Periods.Load()) })
		m.counter("robot_alarms_total", "Replies that failed a check.", nil, func() float64 { return float64(f.Counters.Alarms.Load()) })
		m.gauge("robot_deadline_seconds", "How long after its tick a result may come.", f.Plan.Representative().Deadline.Seconds)
		m.registry.MustRegister(robotCollector{f})
		m.checks = append(m.checks, func() error {
			if in(wire.StateRunning, wire.StateLocal, wire.StateManual)() == 0 {
				return errors.New("no robot is running")
			}
			return nil
		})
	})
}

var (
	latencyMetric = prometheus.NewDesc("veriloop_robot_latency_seconds", "From a tick until its result was verified.", nil, nil)
	cloudMetric   = prometheus.NewDesc("veriloop_robot_cloud_up", "1 if that cloud answered the latest request. The first is 1.", []string{"cloud"}, nil)
)

type robotCollector struct{ fleet *fleet.Fleet }

func (robotCollector) Describe(out chan<- *prometheus.Desc) {
	out <- latencyMetric
	out <- cloudMetric
}

func (c robotCollector) Collect(out chan<- prometheus.Metric) {
	count, seconds, atMost := c.fleet.Counters.Latency()
	out <- prometheus.MustNewConstHistogram(latencyMetric, count, seconds, atMost)
	for i := range c.fleet.Clouds {
		out <- prometheus.MustNewConstMetric(cloudMetric, prometheus.GaugeValue, oneIf(c.fleet.Answers(i)), strconv.Itoa(i+1))
	}
}

// Scenario adds to /metrics whether the latest change of a scenario was refused.
func Scenario(rejected func() bool) fx.Option {
	return fx.Invoke(func(m *monitor) {
		m.gauge("scenario_rejected", "1 if --follow has refused the latest change of a scenario.", func() float64 { return oneIf(rejected()) })
	})
}

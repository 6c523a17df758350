package wiring

import (
	"github.com/prometheus/client_golang/prometheus"
	"go.uber.org/fx"

	"github.com/veriloop/veriloop/internal/site/status"
)

// Status adds a board to /metrics and /healthz.
func Status(b *status.Board) fx.Option {
	return fx.Invoke(func(m *monitor) {
		m.checks = append(m.checks, b.Err)
		m.registry.MustRegister(fleetCollector{b})
	})
}

var (
	robotsMetric   = prometheus.NewDesc("veriloop_status_robots", "Robots, by the state that they last reported.", []string{"state"}, nil)
	missedMetric   = prometheus.NewDesc("veriloop_status_missed_periods", "Missed periods, summed over each robot's latest run.", nil, nil)
	bannedMetric   = prometheus.NewDesc("veriloop_status_banned_clouds", "Banned clouds, summed over each robot's latest run.", nil, nil)
	localMetric    = prometheus.NewDesc("veriloop_status_local_periods", "Periods computed without a cloud, summed over each robot's latest run.", nil, nil)
	alarmsMetric   = prometheus.NewDesc("veriloop_status_alarms", "Replies that failed a check, summed over each robot's latest run.", nil, nil)
	lackMetric     = prometheus.NewDesc("veriloop_status_robots_lacking_a_cloud", "Robots with a cloud that does not answer.", nil, nil)
	rejectedMetric = prometheus.NewDesc("veriloop_status_rejected_changes", "Robots that have refused the latest change of their scenario.", nil, nil)
	linkMetric     = prometheus.NewDesc("veriloop_status_connected", "1 while the broker is connected, and the other figures are current.", nil, nil)
)

// A fleetCollector takes all its figures from one moment.
type fleetCollector struct{ board *status.Board }

func (c fleetCollector) Describe(out chan<- *prometheus.Desc) { prometheus.DescribeByCollect(c, out) }

func (c fleetCollector) Collect(out chan<- prometheus.Metric) {
	f := c.board.Fleet()
	counts := f.Counts()
	var missed, local, banned, alarms, lacking, rejected float64
	for _, state := range status.States {
		out <- prometheus.MustNewConstMetric(robotsMetric, prometheus.GaugeValue, float64(counts[state]), state)
	}
	for _, r := range f.Robots {
		missed, local, banned = missed+float64(r.Missed), local+float64(r.Local), banned+float64(r.Banned)
		alarms, lacking, rejected = alarms+float64(r.Alarms), lacking+oneIf(r.Answering < r.Clouds), rejected+oneIf(r.Rejected)
	}
	for metric, value := range map[*prometheus.Desc]float64{
		missedMetric: missed, localMetric: local, bannedMetric: banned, alarmsMetric: alarms,
		lackMetric: lacking, rejectedMetric: rejected, linkMetric: oneIf(c.board.Err() == nil),
	} {
		out <- prometheus.MustNewConstMetric(metric, prometheus.GaugeValue, value)
	}
}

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
	robotsMetric = prometheus.NewDesc("veriloop_status_robots", "Robots, by the state that they last reported.", []string{"state"}, nil)
	missedMetric = prometheus.NewDesc("veriloop_status_missed_periods", "Missed periods, summed over each robot's latest run.", nil, nil)
	bannedMetric = prometheus.NewDesc("veriloop_status_banned_clouds", "Banned clouds, summed over each robot's latest run.", nil, nil)
	localMetric  = prometheus.NewDesc("veriloop_status_local_periods", "Periods computed without a cloud, summed over each robot's latest run.", nil, nil)
	linkMetric   = prometheus.NewDesc("veriloop_status_connected", "1 while the broker is connected, and the other figures are current.", nil, nil)
)

// A fleetCollector takes all its figures from one moment.
type fleetCollector struct{ board *status.Board }

func (c fleetCollector) Describe(out chan<- *prometheus.Desc) { prometheus.DescribeByCollect(c, out) }

func (c fleetCollector) Collect(out chan<- prometheus.Metric) {
	f := c.board.Fleet()
	counts := f.Counts()
	var missed, local, banned, connected float64
	for _, state := range status.States {
		out <- prometheus.MustNewConstMetric(robotsMetric, prometheus.GaugeValue, float64(counts[state]), state)
	}
	for _, r := range f.Robots {
		missed, local, banned = missed+float64(r.Missed), local+float64(r.Local), banned+float64(r.Banned)
	}
	if c.board.Err() == nil {
		connected = 1
	}
	out <- prometheus.MustNewConstMetric(missedMetric, prometheus.GaugeValue, missed)
	out <- prometheus.MustNewConstMetric(localMetric, prometheus.GaugeValue, local)
	out <- prometheus.MustNewConstMetric(bannedMetric, prometheus.GaugeValue, banned)
	out <- prometheus.MustNewConstMetric(linkMetric, prometheus.GaugeValue, connected)
}

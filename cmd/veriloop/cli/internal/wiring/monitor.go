package wiring

import (
	"fmt"
	"net/http"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"

	"github.com/veriloop/veriloop/broker"
	"github.com/veriloop/veriloop/cloud"
)

// A monitor gathers the metrics and health checks of a process's parts. No
// label is a robot's id: peers must not be able to add series.
type monitor struct {
	registry *prometheus.Registry
	checks   []func() error
}

func newMonitor() *monitor {
	m := &monitor{registry: prometheus.NewRegistry()}
	m.registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	return m
}

func (m *monitor) serveHealth(w http.ResponseWriter, _ *http.Request) {
	for _, check := range m.checks {
		if err := check(); err != nil {
			http.Error(w, err.Error(), http.StatusServiceUnavailable)
			return
		}
	}
	fmt.Fprintln(w, "ok")
}

func (m *monitor) counter(name, help string, labels prometheus.Labels, value func() float64) {
	m.registry.MustRegister(prometheus.NewCounterFunc(prometheus.CounterOpts{Name: "veriloop_" + name, Help: help, ConstLabels: labels}, value))
}

func (m *monitor) gauge(name, help string, value func() float64) {
	m.registry.MustRegister(prometheus.NewGaugeFunc(prometheus.GaugeOpts{Name: "veriloop_" + name, Help: help}, value))
}

func oneIf(condition bool) float64 {
	if condition {
		return 1
	}
	return 0
}

func (m *monitor) watchBroker(b *broker.Broker) {
	m.gauge("broker_clients", "Connected clients.", func() float64 { return float64(b.Stats().Clients) })
	for _, c := range []struct {
		name, help string
		value      func(broker.Stats) int64
	}{
		{"messages_received", "Messages from clients.", func(s broker.Stats) int64 { return s.Received }},
		{"messages_sent", "Messages to clients.", func(s broker.Stats) int64 { return s.Sent }},
		{"messages_dropped", "Messages to subscribers that did not keep up.", func(s broker.Stats) int64 { return s.Dropped }},
		{"received_bytes", "Bytes from clients.", func(s broker.Stats) int64 { return s.BytesReceived }},
		{"sent_bytes", "Bytes to clients.", func(s broker.Stats) int64 { return s.BytesSent }},
		{"connections_rejected", "Connections turned away.", func(s broker.Stats) int64 { return s.Rejected }},
		{"takeovers", "Connections replaced by another with the same client id.", func(s broker.Stats) int64 { return s.Takeovers }},
		{"denied", "Publications and subscriptions against the rules.", func(s broker.Stats) int64 { return s.Denied }},
	} {
		m.counter("broker_"+c.name+"_total", c.help, nil, func() float64 { return float64(c.value(b.Stats())) })
	}
}

func (m *monitor) watchCloud(c *Cloud) {
	m.checks = append(m.checks, func() error { return c.Err() })
	m.gauge("cloud_waiting", "Requests that wait for a core.", func() float64 { return float64(c.Stats().Waiting) })
	m.gauge("cloud_gain_bytes", "Memory that robots' encrypted gains take.", func() float64 { return float64(c.Stats().GainBytes) })
	m.gauge("cloud_overloaded", "1 if the worker has not kept up in the last few seconds.", func() float64 { return oneIf(c.Stats().Overloaded) })
	m.gauge("cloud_connected", "1 while the worker has its broker.", func() float64 { return oneIf(c.Err() == nil) })
	m.counter("cloud_replies_dropped_total", "Replies for which the link to the broker had no room.", nil, func() float64 { return float64(c.Stats().Unsent) })
	m.counter("cloud_busy_seconds_total", "Time spent on requests, over all cores.", nil, func() float64 { return c.Stats().Busy.Seconds() })
	for result, value := range map[string]func(cloud.Stats) uint64{
		"answered":      func(s cloud.Stats) uint64 { return s.Answered },
		"refused":       func(s cloud.Stats) uint64 { return s.Refused },
		"unknown_gains": func(s cloud.Stats) uint64 { return s.UnknownGains },
		"broken":        func(s cloud.Stats) uint64 { return s.Broken },
		"superseded":    func(s cloud.Stats) uint64 { return s.Superseded },
		"shed":          func(s cloud.Stats) uint64 { return s.Shed },
	} {
		m.counter("cloud_requests_total", "Requests, by what became of them.", prometheus.Labels{"result": result},
			func() float64 { return float64(value(c.Stats())) })
	}
}

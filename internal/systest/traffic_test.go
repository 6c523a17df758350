package systest

import (
	"encoding/json"
	"io"
	"net"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"
)

func TestASteadyStepLeavesLittleGarbage(t *testing.T) {
	if raceDetector {
		t.Skip("the race detector makes a sync.Pool forget")
	}
	s := newSite(t, "--http", "127.0.0.1:0")
	s.scenario = writeFile(t, "hidden.yaml", hidden)
	worker := s.anyCloud()
	r := s.robot("r1", "--fast", "--http", "127.0.0.1:0")
	after := func(steps float64) (allocated, made float64) {
		eventually(t, "enough steps", func() bool {
			time.Sleep(time.Second / 2) // asking makes garbage too
			made = worker.metric(answered)
			return made >= steps
		})
		for _, p := range []*process{r.process, s.broker, worker} {
			allocated += p.metric("go_memstats_alloc_bytes_total")
		}
		return allocated, made
	}
	before, from := after(100)
	total, to := after(from + 1500)
	each := (total - before) / (to - from) / 1024
	t.Logf("robot, broker and worker allocate %.1f KiB a step", each)
	if each >= 32 {
		t.Fail()
	}
}

// largeLaw has 2.2 MiB of encrypted gains.
func largeLaw(t *testing.T) string {
	const states = 400
	filled := func(rows, columns int, x float64) [][]float64 {
		return slices.Repeat([][]float64{slices.Repeat([]float64{x}, columns)}, rows)
	}
	controller := must(json.Marshal(map[string][][]float64{"A": filled(states, states, 0.001), "B": filled(states, 1, 0.01), "C": filled(1, states, -0.01)}))
	return writeFile(t, "large.yaml", `period: 8
link_timeout: 10
steps: 1
plant: {type: linear, A: 0.5, B: 1, x0: 1}
verify: {decoys: 0}
crypto: {scheme: bgv}
controller: {type: statespace, `+string(controller[1:]))
}

// throttle returns another way to a broker, which carries so many bytes a second
// towards it, and counts them.
func throttle(t *testing.T, brokerURL string, rate int64) (url string, carried *atomic.Int64) {
	l, carried := must(net.Listen("tcp", "127.0.0.1:0")), new(atomic.Int64)
	t.Cleanup(func() { _ = l.Close() })
	forward := func(far, near net.Conn) {
		defer far.Close()
		for buffer := make([]byte, 16<<10); ; {
			n, err := near.Read(buffer)
			carried.Add(int64(n))
			time.Sleep(time.Duration(n) * time.Second / time.Duration(rate))
			if _, lost := far.Write(buffer[:n]); err != nil || lost != nil {
				return
			}
		}
	}
	go func() {
		for near, err := l.Accept(); err == nil; near, err = l.Accept() {
			if far, err := net.Dial("tcp", strings.TrimPrefix(brokerURL, "tcp://")); err == nil {
				go forward(far, near)
				go func() { _, _ = io.Copy(near, far); _ = near.Close() }()
			}
		}
	}()
	return "tcp://" + l.Addr().String(), carried
}

func TestLargeGainsCrossASlowLinkOnce(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	s.scenario = largeLaw(t)
	s.anyCloud()
	url, carried := throttle(t, s.url, 160<<10)
	r := s.robot("r1", "--broker", url, "--fast").exits(0)
	if mib := float64(carried.Load()) / (1 << 20); mib < 2.2 || mib > 3.5 || strings.Contains(r.stderr.String(), "no link") {
		t.Errorf("the link carried %.1f MiB", mib)
	}
}

func TestAMessageOverTheBrokersLimitIsNamed(t *testing.T) {
	t.Parallel()
	s := newSite(t, "--config", writeFile(t, "broker.yaml", "version: 1\nlimits: {packet_bytes: 30000}\n"))
	s.scenario = writeFile(t, "hidden.yaml", hidden)
	s.anyCloud()
	r := s.robot("r1", "--set", "link_timeout=6").exits(4)
	s.broker.says("over the limit packet_bytes")
	if reason := r.summary().Robots[0].Reason; !strings.Contains(reason, "probably over its limit") || strings.Contains(r.stderr.String(), "same id") {
		t.Errorf("the reason is %q", reason)
	}
}

func TestAWorkerRefusesASchemeThatItWasToldNotToServe(t *testing.T) {
	s := newSite(t)
	veriloop(t, "cloud", s.scenario, "--broker", s.url, "--schemes", "bgv").exits(2).says("needs the scheme paillier")
	veriloop(t, "cloud", "--broker", s.url, "--schemes", "").exits(2).says("at least one")
	s.cloud("--schemes", "paillier")
	s.robot("public", "--steps", "2").exits(0)
	s.scenario = writeFile(t, "hidden.yaml", hidden)
	s.robot("hidden").exits(4).says("was told not to serve it")
}

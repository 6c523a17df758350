package record

import (
	"math"
	"strings"
	"sync"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"github.com/veriloop/veriloop/robot"
	"github.com/veriloop/veriloop/shared/law"
)

// A disk is a File with limited room, which can also hang.
type disk struct {
	mu   sync.Mutex
	data []byte
	room int
	hang chan struct{}
}

func (d *disk) WriteAt(p []byte, at int64) (int, error) {
	if d.hang != nil {
		<-d.hang
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	n := min(len(p), d.room-int(at))
	d.data = append(d.data[:at], p[:n]...)
	if n < len(p) {
		return n, syscall.ENOSPC
	}
	return n, nil
}

func (d *disk) Truncate(size int64) error {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.data = d.data[:size]
	return nil
}

func (*disk) Close() error { return nil }

func step(k uint64) robot.Step {
	return robot.Step{K: k, Verdict: robot.StepOK, Y: []float64{0.1}, U: []float64{-1e-7}, Latency: 1500 * time.Microsecond}
}

func newCSV(d *disk, onError func(error)) *CSV {
	return NewCSV(d, Columns{Shape: law.Shape{Measurements: 1, Inputs: 1}}, 150*time.Millisecond, onError)
}

func TestAFullDiskLosesNothingOnceThereIsRoom(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		d, reports := &disk{room: 60}, 0
		c := newCSV(d, func(error) { reports++ })
		for k := range uint64(4) {
			c.Add(step(k))
			time.Sleep(time.Second)
		}
		synctest.Wait()
		const start = "k,t,status,latency_ms,y1,u1\n0,0,ok,1.5,0.1,-1e-07\n"
		d.mu.Lock()
		d.room = 1000
		if string(d.data) != start || reports != 1 {
			t.Errorf("while full, after %d reports: %q", reports, d.data)
		}
		d.mu.Unlock()
		if err := c.Close(); err != nil || !strings.HasSuffix(string(d.data), "\n3,0.45,ok,1.5,0.1,-1e-07\n") || strings.Count(string(d.data), "\n") != 5 {
			t.Errorf("afterwards: %q, %v", d.data, err)
		}
	})
}

func TestAHungDiskHoldsUpNothing(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		d := &disk{hang: make(chan struct{})}
		defer close(d.hang)
		c := newCSV(d, func(error) {})
		for k := range uint64(400_000) {
			c.Add(step(k))
		}
		if len(c.backlog) > maxBacklog+100 {
			t.Errorf("%d bytes wait", len(c.backlog))
		}
		if err := c.Close(); err == nil || !strings.Contains(err.Error(), "400001 rows") {
			t.Errorf("got %v", err)
		}
	})
}

func TestALongTraceStaysSmallAndTrue(t *testing.T) {
	trace := NewTrace(100)
	for k := range uint64(100_000) {
		s := Sample{Step: step(k), TwinY: []float64{0.1}}
		s.Latency, s.R = time.Duration(k+1)*time.Microsecond, []float64{0.1}
		if k == 777 { // a step that thinning drops
			s.R[0], s.TwinY[0] = 5.1, math.NaN()
		}
		trace.Add(s)
	}
	v := trace.View()
	if n := len(v.Samples); n < 50 || n > 101 || v.Samples[1].K != uint64(v.Stride) || v.Samples[n-1].K != 99_999 {
		t.Errorf("%d samples, a stride of %d", n, v.Stride)
	}
	if l := v.Latency(); math.Abs(l.P50/50-1) > 0.003 || math.Abs(l.P99/99-1) > 0.003 || l.Max != 100 {
		t.Errorf("the latency is %+v", l)
	}
	if v.Tracking.Max != 5 || math.Abs(v.Tracking.RMS-5/math.Sqrt(1e5)) > 1e-12 || *v.TwinGap != math.MaxFloat64 {
		t.Errorf("tracking %+v, twin %v", v.Tracking, *v.TwinGap)
	}
}

func TestRecordedValuesFollowTheOtherColumns(t *testing.T) {
	d := &disk{room: 1000}
	c := NewCSV(d, Columns{Shape: law.Shape{Measurements: 1, Inputs: 1}, Recorded: []string{"free", "k"}}, time.Second, nil)
	answered := step(0)
	answered.Recorded = []float64{2.5, 7}
	c.Add(answered)
	c.Add(step(1))
	if err := c.Close(); err != nil {
		t.Fatal(err)
	}
	lines := strings.Split(string(d.data), "\n")
	for i, want := range []string{",free,k_", ",2.5,7", ",,"} {
		if !strings.HasSuffix(lines[i], want) || strings.Count(lines[i], ",") != strings.Count(lines[0], ",") {
			t.Errorf("%q does not end in %q, under %q", lines[i], want, lines[0])
		}
	}
}

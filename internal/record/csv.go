// Package record keeps what a run did: the CSV, the summary, and a thinned trace
// for figures. Its memory does not grow with the run, and it never makes the
// control loop wait.
package record

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/veriloop/veriloop/robot"
	"github.com/veriloop/veriloop/shared/law"
)

const (
	maxBacklog   = 8 << 20 // bytes of rows that wait for the disk
	retryPause   = 500 * time.Millisecond
	closeTimeout = 700 * time.Millisecond

	// A run that is not in real time makes rows far faster, so they are written together:
	// once there are so many bytes, or the last write is so long ago.
	batchBytes, batchAge = 16 << 10, time.Second
)

// A File is where rows go: an *os.File.
type File interface {
	io.WriterAt
	io.Closer
	Truncate(size int64) error
}

// A splitter is a File that can go on in a new file from an offset.
type splitter interface{ Split(offset int64) }

// A CSV writes a row a request, from a goroutine of its own. It writes whole
// rows only, so the file is readable whenever the process dies. While the disk
// is full it keeps rows back, and goes on when there is room.
type CSV struct {
	columns Columns
	period  time.Duration
	onError func(error)
	wake    chan struct{}
	closing chan struct{}
	closed  chan error

	mu      sync.Mutex
	begun   bool // the header has been queued
	backlog []byte
	headers []int // where in the backlog a later header begins
	lost    int
	woken   time.Time // the writer, for a batch
}

// StatesOfFirstRow is a length of the plant's state that only the first row tells.
// The header then waits for that row.
const StatesOfFirstRow = -1

// Columns says what a row holds.
type Columns struct {
	law.Shape
	PlantStates int // or StatesOfFirstRow
	Wheels      bool
	Cloud       bool     // which one gave the input
	Team        bool     // present and served
	Recorded    []string // a name for each value that the law records
	RealTime    bool     // the time of day, and the cause of a miss
}

// NewCSV starts the file.
func NewCSV(f File, columns Columns, period time.Duration, onError func(error)) *CSV {
	c := &CSV{
		columns: columns, period: period, onError: onError,
		wake: make(chan struct{}, 1), closing: make(chan struct{}), closed: make(chan error, 1),
	}
	if columns.PlantStates != StatesOfFirstRow {
		c.begin(columns.PlantStates)
		c.wake <- struct{}{}
	}
	go func() { c.closed <- errors.Join(c.write(f), f.Close()) }()
	return c
}

// begin queues the header, unless that has been done.
func (c *CSV) begin(states int) {
	if !c.begun {
		c.columns.PlantStates = states
		c.backlog, c.begun = c.columns.header(), true
	}
}

// Change gives the rows from now on other columns, but for the plant's. If their header
// differs, it is written again: in a new file, if the File can be split.
func (c *CSV) Change(columns Columns) {
	c.mu.Lock()
	defer c.mu.Unlock()
	before := c.columns.header()
	columns.PlantStates = c.columns.PlantStates
	c.columns = columns
	if header := columns.header(); c.begun && !bytes.Equal(header, before) {
		c.headers, c.backlog = append(c.headers, len(c.backlog)), append(c.backlog, header...)
	}
}

func (s Columns) header() []byte {
	names := []string{"k", "t", "status", "latency_ms"}
	for _, group := range []struct {
		name string
		n    int
	}{{"r", s.References}, {"y", s.Measurements}, {"xc", s.States}, {"u", s.Inputs}, {"x", s.PlantStates}} {
		for i := range group.n {
			names = append(names, fmt.Sprint(group.name, i+1))
		}
	}
	if s.Wheels {
		names = append(names, "wheel_r", "wheel_l")
	}
	if s.Cloud {
		names = append(names, "cloud")
	}
	if s.Team {
		names = append(names, "present", "served")
	}
	var last []string
	if s.RealTime {
		last = []string{"time", "cause"}
	}
	for _, name := range s.Recorded {
		for slices.Contains(names, name) || slices.Contains(last, name) { // as k or y1 would be
			name += "_"
		}
		names = append(names, name)
	}
	return []byte(strings.Join(append(names, last...), ",") + "\n")
}

// Seconds returns the time of request k.
func Seconds(k uint64, period time.Duration) float64 { return float64(k) * float64(period) / 1e9 }

// Milliseconds returns d to the microsecond.
func Milliseconds(d time.Duration) float64 { return float64(d.Microseconds()) / 1e3 }

// Add queues a row.
func (c *CSV) Add(s robot.Step) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.begin(len(s.State))
	if len(c.backlog) > maxBacklog {
		c.lost++
		return
	}
	b := appendFloats(strconv.AppendUint(c.backlog, s.K, 10), Seconds(s.K, c.period))
	b = appendFloats(append(append(b, ','), s.Verdict...), Milliseconds(s.Latency))
	for _, values := range [][]float64{s.R, s.Y, s.XC, s.U, s.State, s.Wheels} {
		b = appendFloats(b, values...)
	}
	if c.columns.Cloud {
		b = append(b, ',')
		if s.Source == robot.FromCloud {
			b = strconv.AppendInt(b, int64(s.Cloud+1), 10)
		}
	}
	if c.columns.Team && s.Verified {
		b = appendFloats(b, float64(s.Present.Count()), float64(s.ServedCount))
	} else if c.columns.Team {
		b = append(b, ",,"...)
	}
	b = appendFloats(b, s.Recorded...)
	for range len(c.columns.Recorded) - len(s.Recorded) { // the law gave none in this period
		b = append(b, ',')
	}
	if c.columns.RealTime {
		b = s.Time.UTC().AppendFormat(append(b, ','), "2006-01-02T15:04:05.000Z")
		b = append(append(b, ','), s.Cause...)
	}
	b = append(b, '\n')
	c.backlog = b
	if !c.columns.RealTime {
		if len(b) < batchBytes && time.Since(c.woken) < batchAge {
			return
		}
		c.woken = time.Now()
	}
	select {
	case c.wake <- struct{}{}:
	default:
	}
}

func appendFloats(b []byte, values ...float64) []byte {
	for _, x := range values {
		b = strconv.AppendFloat(append(b, ','), x, 'g', -1, 64)
	}
	return b
}

func (c *CSV) write(f File) (err error) {
	var size int64
	wake, retry := c.wake, (<-chan time.Time)(nil)
	for last := false; !last; {
		select {
		case <-wake:
		case <-retry:
		case <-c.closing:
			last = true
		}
		failing := err != nil
		if err = c.flush(f, &size); err == nil {
			wake, retry = c.wake, nil
			continue
		}
		wake, retry = nil, time.After(retryPause)
		if !failing {
			c.onError(err)
		}
	}
	return err
}

// flush writes the backlog at the file's size, and advances that.
func (c *CSV) flush(f File, size *int64) error {
	for {
		rows, beforeHeader := c.nextRows()
		n, err := f.WriteAt(rows, *size)
		if err != nil {
			n = bytes.LastIndexByte(rows[:n], '\n') + 1
			_ = f.Truncate(*size + int64(n)) // if this fails too, the next write mends the row
		}
		*size += int64(n)
		c.written(n, beforeHeader && err == nil)
		if err != nil || !beforeHeader {
			return err
		}
		if parts, ok := f.(splitter); ok {
			parts.Split(*size)
		}
	}
}

// nextRows returns the backlog, up to any later header.
func (c *CSV) nextRows() (rows []byte, beforeHeader bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if len(c.headers) > 0 {
		return c.backlog[:c.headers[0]], true
	}
	return c.backlog, false
}

func (c *CSV) written(n int, upToHeader bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.backlog = c.backlog[n:]
	if upToHeader {
		c.headers = c.headers[1:]
	}
	for i := range c.headers {
		c.headers[i] -= n
	}
}

// Close writes what is left, and returns an error if any row is not on disk.
func (c *CSV) Close() error { return c.CloseAmong(1) }

// CloseAmong is Close for one of so many files that are closed at once, which takes longer.
func (c *CSV) CloseAmong(files int) (err error) {
	const timeForEach = 5 * time.Millisecond
	c.mu.Lock()
	c.begin(0)
	c.mu.Unlock()
	close(c.closing)
	select {
	case err = <-c.closed:
	case <-time.After(closeTimeout + time.Duration(files-1)*timeForEach):
		err = errors.New("the disk does not answer")
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if lost := c.lost + bytes.Count(c.backlog, []byte{'\n'}); lost > 0 {
		return errors.Join(fmt.Errorf("%d rows could not be written", lost), err)
	}
	return err
}

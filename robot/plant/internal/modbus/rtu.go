package modbus

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"time"
)

const (
	maxFrame      = 256 // bytes
	maxUnanswered = 64  // requests that are remembered for a unit
	// After so many timeouts of silence, a device that has just answered owes nothing more.
	quietTimeouts = 3
)

// rtu is the framing of a serial line, where a reply does not say which request it
// answers. But a device answers in order. So each reply is booked to the oldest
// unanswered request that it fits, and is used only if that is the latest.
type rtu struct {
	timeout    time.Duration
	gap        time.Duration       // of silence between frames
	unanswered map[uint8][]Request // of each unit, oldest first
}

func newRTU(c Config) *rtu {
	gap := 1750 * time.Microsecond
	if c.Serial != nil { // three and a half characters of 11 bits
		gap = max(gap, 39*time.Second/time.Duration(c.Serial.BaudRate))
	}
	return &rtu{timeout: c.Timeout, gap: gap, unanswered: map[uint8][]Request{}}
}

func (f *rtu) exchange(ctx context.Context, c *connection, r Request) ([]byte, error) {
	if err := f.drain(c); err != nil {
		return nil, err
	}
	earlier := f.unanswered[r.Unit]
	f.unanswered[r.Unit] = append(earlier[max(len(earlier)-maxUnanswered, 0):], r)
	if _, err := c.Write(withCRC(append([]byte{r.Unit}, r.encode()...))); err != nil {
		return nil, err
	}
	ambiguous := false // the last reply fits r, and an earlier request too
	deadline := time.Now().Add(f.timeout)
	for timeouts := 0; ; {
		for unit, pdu := f.book(c); pdu != nil; unit, pdu = f.book(c) {
			if unit != r.Unit {
				continue
			}
			if len(f.unanswered[unit]) == 0 {
				return pdu, nil
			}
			ambiguous, deadline, timeouts = r.replyIn(pdu) != nil, time.Now().Add(f.timeout), 0
		}
		err := c.receive(deadline)
		switch {
		case err == nil:
		case !errors.Is(err, ErrNoAnswer):
			return nil, err
		case len(c.received) > 0:
			return nil, fmt.Errorf("garbled bytes, and %w", err)
		case !ambiguous || ctx.Err() != nil:
			return nil, err
		case timeouts+1 < quietTimeouts:
			deadline, timeouts = deadline.Add(f.timeout), timeouts+1
		default: // one of the requests was lost, and nobody can tell which
			delete(f.unanswered, r.Unit)
			return f.exchange(ctx, c, r)
		}
	}
}

// drain books what has come since the last request, and waits for a gap on the line.
func (f *rtu) drain(c *connection) error {
	for end := time.Now().Add(f.timeout); time.Now().Before(end); {
		err := c.receive(time.Now().Add(f.gap))
		if errors.Is(err, ErrNoAnswer) {
			break
		}
		if err != nil {
			return err
		}
		for _, pdu := f.book(c); pdu != nil; {
			_, pdu = f.book(c)
		}
	}
	c.received = nil
	return nil
}

// book takes the first reply from what has been received, or returns nil. The request
// that it fits is done with, and so are all older ones.
func (f *rtu) book(c *connection) (unit uint8, pdu []byte) {
	for start, unit := range c.received {
		data := c.received[start:]
		for i, r := range f.unanswered[unit] {
			pdu := r.replyIn(data[1:])
			if pdu != nil && bytes.HasPrefix(data, withCRC(data[:1+len(pdu)])) {
				f.unanswered[unit], c.received = f.unanswered[unit][i+1:], data[len(pdu)+3:]
				return unit, pdu
			}
		}
	}
	c.received = c.received[max(len(c.received)-maxFrame, 0):] // the rest is noise
	return 0, nil
}

func withCRC(frame []byte) []byte {
	crc := uint16(0xffff)
	for _, b := range frame {
		crc ^= uint16(b)
		for range 8 {
			crc = crc>>1 ^ 0xa001*(crc&1)
		}
	}
	return binary.LittleEndian.AppendUint16(slices.Clone(frame), crc)
}

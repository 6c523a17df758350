package modbus

import (
	"bytes"
	"errors"
	"net"
	"testing"
	"testing/synctest"
	"time"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestAFrameHasItsCRC(t *testing.T) {
	r := Request{Unit: 0x11, Function: ReadHolding, Address: 0x6b, Count: 3}
	if got := withCRC(append([]byte{r.Unit}, r.encode()...)); !bytes.Equal(got, []byte{0x11, 3, 0, 0x6b, 0, 3, 0x76, 0x87}) {
		t.Errorf("got % x", got)
	}
}

const timeout, lost = 500 * time.Millisecond, -1

// A slowDevice holds 11 times its address in each register.
type slowDevice struct {
	delay func(n int) time.Duration // of its nth reply, or lost
	drops bool                      // the requests that come while it is busy
}

func (d slowDevice) serve(conn net.Conn) {
	requests := make(chan []byte, 1000)
	go func() {
		defer close(requests)
		for {
			frame := make([]byte, 8)
			if _, err := conn.Read(frame); err != nil {
				return
			}
			requests <- frame
		}
	}()
	replies := make(chan []byte, 1000)
	defer close(replies)
	go func() {
		for reply := range replies {
			_, _ = conn.Write(reply)
		}
	}()
	n := 0
	for frame := range requests {
		n++
		if d.delay(n) == lost {
			continue
		}
		time.Sleep(d.delay(n))
		for d.drops && len(requests) > 0 {
			<-requests
		}
		if Function(frame[1]) == ReadHolding {
			frame = withCRC([]byte{frame[0], frame[1], 2, 0, 11 * frame[3]})
		}
		replies <- frame
	}
}

// poll reads two registers for 60 periods, and returns how often the last 20 failed.
func poll(t *testing.T, d slowDevice, writes bool) (failures int) {
	near, far := net.Pipe()
	served := make(chan struct{})
	go func() { d.serve(far); close(served) }()
	defer func() { _ = near.Close(); <-served }()
	f, c := newRTU(Config{Timeout: timeout}), &connection{port: socket{near, timeout}}
	for period := range 60 {
		for _, address := range []uint16{1, 2} {
			r := Request{Unit: 1, Function: ReadHolding, Address: address, Count: 1}
			pdu, err := f.exchange(t.Context(), c, r)
			if errors.Is(err, ErrNoAnswer) {
				failures += min(period/40, 1)
				continue
			}
			check(t, err)
			if words, _ := r.decode(pdu); words[0] != 11*address {
				t.Fatalf("in period %d, register %d read %v", period, address, words)
			}
		}
		if writes {
			_, _ = f.exchange(t.Context(), c, Request{Unit: 1, Function: WriteRegister, Count: 1, Words: []uint16{5}})
		}
		time.Sleep(100 * time.Millisecond)
	}
	return failures
}

func TestALateReplyIsNeverTakenForAnother(t *testing.T) {
	const usual = 10 * time.Millisecond
	spell := func(from, to int, delay time.Duration) func(int) time.Duration {
		return func(n int) time.Duration {
			if n >= from && n <= to {
				return delay
			}
			return usual
		}
	}
	delays := []func(int) time.Duration{spell(3, 3, lost), spell(4, 30, lost), spell(4, 20, 850*time.Millisecond)}
	for late := 450 * time.Millisecond; late < 6*time.Second; late += 133 * time.Millisecond {
		delays = append(delays, spell(4, 4, late), spell(5, 5, late))
	}
	for i, delay := range delays {
		for variant := range 4 {
			synctest.Test(t, func(t *testing.T) {
				if failures := poll(t, slowDevice{delay, variant&1 != 0}, variant&2 != 0); failures > 0 {
					t.Errorf("delay %d, variant %d: long afterwards, %d reads failed", i, variant, failures)
				}
			})
		}
	}
}

// A recording is a port that gives some bytes after the first request, and then nothing.
type recording struct {
	bytes.Buffer
	reply []byte
}

func (*recording) Close() error                       { return nil }
func (*recording) SetReadTimeout(time.Duration) error { return nil }

func (r *recording) Write(p []byte) (int, error) {
	r.Buffer.Write(r.reply)
	r.reply = nil
	return len(p), nil
}

func (r *recording) Read(p []byte) (int, error) {
	n, _ := r.Buffer.Read(p)
	return n, nil
}

func TestNoiseIsSkippedAndADamagedReplyIsNotUsed(t *testing.T) {
	r, reply := Request{Unit: 1, Function: ReadHolding, Count: 1}, withCRC([]byte{1, 3, 2, 0, 11})
	exchange := func(data []byte) error {
		_, err := newRTU(Config{Timeout: time.Minute}).exchange(t.Context(), &connection{port: &recording{reply: data}}, r)
		return err
	}
	check(t, exchange(append([]byte{0, 1, 3, 0xff}, reply...)))
	for i := range reply {
		damaged := bytes.Clone(reply)
		damaged[i] ^= 4
		if err := exchange(damaged); !errors.Is(err, ErrNoAnswer) {
			t.Errorf("% x gave %v", damaged, err)
		}
	}
}

func TestOverTCPALateReplyIsSkipped(t *testing.T) {
	replies := []byte{0, 6, 0, 0, 0, 5, 1, 3, 2, 0, 11, 0, 7, 0, 0, 0, 5, 1, 3, 2, 0, 22}
	pdu, err := (&tcp{time.Minute, 6}).exchange(t.Context(), &connection{port: &recording{reply: replies}}, Request{Function: ReadHolding, Count: 1})
	if err != nil || pdu[3] != 22 {
		t.Errorf("got %v, %v", pdu, err)
	}
}

func FuzzReply(f *testing.F) {
	f.Add(withCRC([]byte{1, 3, 2, 0, 11}), uint8(ReadHolding), uint8(1))
	f.Add([]byte{0, 1, 0, 0, 0, 4, 1, 1, 1, 5}, uint8(ReadCoils), uint8(3))
	f.Fuzz(func(t *testing.T, reply []byte, function, count uint8) {
		r := Request{Unit: 1, Function: Function((function-1)%4 + 1), Count: int(count-1)%123 + 1}
		for _, framing := range []framing{newRTU(Config{Timeout: time.Minute}), &tcp{timeout: time.Minute}} {
			pdu, err := framing.exchange(t.Context(), &connection{port: &recording{reply: reply}}, r)
			if err != nil {
				continue
			}
			if words, err := r.decode(pdu); err == nil && len(words) != r.Count {
				t.Fatalf("got %d words for %d", len(words), r.Count)
			}
		}
	})
}

func TestTheEchoOfAnotherWriteConfirmsNothing(t *testing.T) {
	stop := Request{Unit: 1, Function: WriteRegister, Count: 1, Words: []uint16{0}}
	line := &connection{port: &recording{reply: withCRC([]byte{1, 6, 0, 0, 0, 90})}}
	if _, err := newRTU(Config{Timeout: time.Minute}).exchange(t.Context(), line, stop); err == nil {
		t.Error("the echo of 90 confirmed a write of 0")
	}
}

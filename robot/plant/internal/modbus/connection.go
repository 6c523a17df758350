package modbus

import (
	"context"
	"fmt"
	"io"
	"net"
	"os"
	"time"

	"go.bug.st/serial"
)

// A port is a socket or a serial line. A Read that times out gives no bytes and no error.
type port interface {
	io.ReadWriteCloser
	SetReadTimeout(time.Duration) error
}

// A connection is an open port, and what has come from it.
type connection struct {
	port
	opened   time.Time
	received []byte
}

func connect(ctx context.Context, c Config) (*connection, error) {
	open := dial
	if c.Serial != nil {
		open = openLine
	}
	p, err := open(ctx, c)
	if err != nil {
		return nil, err
	}
	return &connection{port: p, opened: time.Now()}, nil
}

// receive adds to received, or gives ErrNoAnswer if nothing comes by the deadline.
func (c *connection) receive(deadline time.Time) error {
	wait := time.Until(deadline)
	if wait <= 0 {
		return ErrNoAnswer
	}
	if err := c.SetReadTimeout(wait); err != nil {
		return err
	}
	var chunk [512]byte
	n, err := c.Read(chunk[:])
	c.received = append(c.received, chunk[:n]...)
	if n == 0 && err == nil {
		return ErrNoAnswer
	}
	return err
}

type socket struct {
	net.Conn
	timeout time.Duration
}

func dial(ctx context.Context, c Config) (port, error) {
	conn, err := (&net.Dialer{Timeout: c.Timeout}).DialContext(ctx, "tcp", c.Address)
	if os.IsTimeout(err) {
		err = fmt.Errorf("no connection in %v", c.Timeout)
	}
	return socket{conn, c.Timeout}, err
}

func (s socket) SetReadTimeout(d time.Duration) error { return s.SetReadDeadline(time.Now().Add(d)) }

func (s socket) Read(p []byte) (int, error) {
	n, err := s.Conn.Read(p)
	if os.IsTimeout(err) {
		return n, nil
	}
	return n, err
}

func (s socket) Write(p []byte) (int, error) {
	_ = s.SetWriteDeadline(time.Now().Add(s.timeout)) // if this fails, so does the write
	return s.Conn.Write(p)
}

type line struct {
	serial.Port
	unlock func()
}

func openLine(_ context.Context, c Config) (port, error) {
	unlock, err := lockPort(c.Address)
	if err != nil {
		return nil, err
	}
	p, err := serial.Open(c.Address, c.Serial)
	if err != nil {
		unlock()
		return nil, err
	}
	return line{p, unlock}, nil
}

func (l line) Close() error {
	defer l.unlock()
	return l.Port.Close()
}

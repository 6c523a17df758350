// Package modbus is a Modbus client for TCP, a serial line, and RTU frames over TCP.
//
// It is our own because an RTU reply names no request. The libraries take the next
// frame on the line for the answer, so one late reply shifts all that follow.
package modbus

import (
	"context"
	"errors"
	"fmt"
	"time"

	"go.bug.st/serial"
)

// ErrNoAnswer is wrapped by the error of a request that was sent, and timed out.
var ErrNoAnswer = errors.New("no answer")

// DeafTime is for how long a device may ignore a new connection.
const DeafTime = 2 * time.Second

// Config says how to reach the devices on one connection.
type Config struct {
	Address string       // HOST:PORT, or a serial port
	Serial  *serial.Mode // nil for TCP
	RTU     bool

	Timeout       time.Duration // for a connection, and for an answer
	Pause, Settle time.Duration // of quiet between requests, and after connecting
}

// A framing carries one request over a connection, and returns the PDU of its reply.
type framing interface {
	exchange(ctx context.Context, c *connection, r Request) ([]byte, error)
}

// A Client connects whenever it must. It is for one goroutine.
type Client struct {
	config  Config
	framing framing
	conn    *connection // nil while there is none
	quietTo time.Time   // the end of the pause
}

// NewClient opens nothing yet.
func NewClient(c Config) *Client {
	if c.RTU {
		return &Client{config: c, framing: newRTU(c)}
	}
	return &Client{config: c, framing: &tcp{timeout: c.Timeout}}
}

// Do returns the words that r has read. If ctx ends first, r is not sent.
func (c *Client) Do(ctx context.Context, r Request) ([]uint16, error) {
	wasOpen := c.conn != nil
	if err := c.prepare(ctx); err != nil {
		return nil, err
	}
	pdu, err := c.framing.exchange(ctx, c.conn, r)
	c.quietTo = time.Now().Add(c.config.Pause)
	switch {
	case err == nil:
		return r.decode(pdu)
	case ctx.Err() != nil:
		return nil, err
	case errors.Is(err, ErrNoAnswer):
		// A TCP connection may have died in silence. But to a device that is deaf at first,
		// a new one would never get through.
		if c.config.Serial == nil && time.Since(c.conn.opened) > DeafTime {
			c.Close()
		}
		return nil, fmt.Errorf("%w in %v", err, c.config.Timeout)
	}
	c.Close()
	if wasOpen { // that the device has closed a connection shows only when it is used
		return c.Do(ctx, r)
	}
	return nil, err
}

// prepare connects, and waits until a request may be sent.
func (c *Client) prepare(ctx context.Context) (err error) {
	if c.conn == nil {
		if c.conn, err = connect(ctx, c.config); err != nil {
			return err
		}
	}
	select {
	case <-time.After(max(time.Until(c.quietTo), c.config.Settle-time.Since(c.conn.opened))):
	case <-ctx.Done():
	}
	return ctx.Err()
}

// Pausing reports whether a request would now have to wait for the pause.
func (c *Client) Pausing() bool { return time.Now().Before(c.quietTo) }

// Close disconnects until the next request.
func (c *Client) Close() {
	if c.conn != nil {
		_ = c.conn.Close() // every request has been answered, or never will be
		c.conn = nil
	}
}

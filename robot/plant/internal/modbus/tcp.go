package modbus

import (
	"context"
	"encoding/binary"
	"errors"
	"time"
)

// A header has a transaction's number, the protocol 0, the length of the rest, and the unit.
const headerSize, maxPDU = 7, 253

// tcp is the framing of Modbus TCP, where a reply has the number of its request.
type tcp struct {
	timeout     time.Duration
	transaction uint16
}

func (t *tcp) exchange(_ context.Context, c *connection, r Request) ([]byte, error) {
	t.transaction++
	request, header := r.encode(), make([]byte, headerSize)
	binary.BigEndian.PutUint16(header, t.transaction)
	header[5], header[6] = byte(len(request)+1), r.Unit
	if _, err := c.Write(append(header, request...)); err != nil {
		return nil, err
	}
	for deadline := time.Now().Add(t.timeout); ; {
		frame, err := nextFrame(c, deadline)
		if err != nil {
			return nil, err
		}
		if binary.BigEndian.Uint16(frame) != t.transaction {
			continue
		}
		pdu := r.replyIn(frame[headerSize:])
		if len(pdu) != len(frame)-headerSize {
			return nil, errors.New("the device's answer does not fit the request")
		}
		return pdu, nil
	}
}

func nextFrame(c *connection, deadline time.Time) ([]byte, error) {
	for {
		if data := c.received; len(data) >= headerSize {
			size := int(binary.BigEndian.Uint16(data[4:])) - 1
			if binary.BigEndian.Uint16(data[2:]) != 0 || size < 1 || size > maxPDU {
				return nil, errors.New("the answer is not Modbus TCP; for a serial bridge, try rtu+tcp://")
			}
			if end := headerSize + size; len(data) >= end {
				c.received = data[end:]
				return data[:end], nil
			}
		}
		if err := c.receive(deadline); err != nil {
			return nil, err
		}
	}
}

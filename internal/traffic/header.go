package traffic

import (
	"bufio"
	"encoding/binary"
	"errors"
)

// ErrEndlessLength is for a packet whose length takes more than MQTT's four bytes.
var ErrEndlessLength = errors.New("a packet's length does not end")

// A Header is the fixed header of an MQTT packet.
type Header struct {
	First        byte // the packet's type and flags
	Length, Body int  // in bytes, of the header and of the rest
}

// PeekHeader returns the next packet's header, and leaves it to be read.
func PeekHeader(in *bufio.Reader) (Header, error) {
	for length := 2; length <= 5; length++ {
		data, err := in.Peek(length)
		if err != nil {
			return Header{}, err
		}
		if body, used := binary.Uvarint(data[1:]); used > 0 {
			return Header{data[0], length, int(body)}, nil
		}
	}
	return Header{}, ErrEndlessLength
}

package modbus

import (
	"bytes"
	"encoding/binary"
	"fmt"
)

// A Function is the code of one kind of request.
type Function uint8

// The functions.
const (
	ReadCoils      Function = 1
	ReadDiscrete   Function = 2
	ReadHolding    Function = 3
	ReadInput      Function = 4
	WriteCoil      Function = 5
	WriteRegister  Function = 6
	WriteCoils     Function = 15
	WriteRegisters Function = 16
)

// failed is added to the function in a reply that is an exception.
const failed = 0x80

// An Exception is the code by which a device says no.
type Exception uint8

// The exceptions that a caller tells apart.
const (
	IllegalFunction Exception = 1
	IllegalValue    Exception = 3
	Acknowledge     Exception = 5
	Busy            Exception = 6
)

var exceptionNames = map[Exception]string{
	1: "illegal function", 2: "illegal data address", 3: "illegal data value", 4: "server device failure",
	5: "request acknowledged", 6: "server device busy", 7: "negative acknowledge", 8: "memory parity error",
	10: "gateway path unavailable", 11: "gateway target device failed to respond",
}

func (e Exception) Error() string {
	name, known := exceptionNames[e]
	if !known {
		name = "which Modbus does not define"
	}
	return fmt.Sprintf("the device answers with exception %d, %s", uint8(e), name)
}

// A Request reads or writes neighbouring registers or coils. A coil is the word 0 or 1.
type Request struct {
	Unit     uint8
	Function Function
	Address  uint16
	Count    int
	Words    []uint16 // to write
}

// encode returns the protocol data unit: what a frame holds besides its address and checks.
func (r Request) encode() []byte {
	pdu := binary.BigEndian.AppendUint16([]byte{byte(r.Function)}, r.Address)
	var data []byte
	switch r.Function {
	case WriteCoil:
		return binary.BigEndian.AppendUint16(pdu, 0xff00*r.Words[0])
	case WriteRegister:
		return binary.BigEndian.AppendUint16(pdu, r.Words[0])
	case WriteCoils:
		data = make([]byte, (r.Count+7)/8)
		for i, word := range r.Words {
			data[i/8] |= byte(word) << (i % 8)
		}
	case WriteRegisters:
		for _, word := range r.Words {
			data = binary.BigEndian.AppendUint16(data, word)
		}
	}
	pdu = binary.BigEndian.AppendUint16(pdu, uint16(r.Count))
	if data != nil {
		pdu = append(append(pdu, byte(len(data))), data...)
	}
	return pdu
}

// replyIn returns the start of data if that could be the reply to r, and otherwise nil.
func (r Request) replyIn(data []byte) (pdu []byte) {
	var start []byte // which the request fixes
	var rest int
	switch {
	case len(data) > 0 && data[0] == byte(r.Function)+failed:
		start, rest = data[:1], 1
	case r.Function == ReadCoils || r.Function == ReadDiscrete:
		rest = (r.Count + 7) / 8
		start = []byte{byte(r.Function), byte(rest)}
	case r.Function == ReadHolding || r.Function == ReadInput:
		rest = 2 * r.Count
		start = []byte{byte(r.Function), byte(rest)}
	default: // a write's is an echo
		start = r.encode()[:5]
	}
	if !bytes.HasPrefix(data, start) || len(data) < len(start)+rest {
		return nil
	}
	return data[:len(start)+rest]
}

// decode returns the words in what replyIn has found.
func (r Request) decode(pdu []byte) ([]uint16, error) {
	if pdu[0] >= failed {
		return nil, Exception(pdu[1])
	}
	if r.Words != nil {
		return nil, nil
	}
	data, words := pdu[2:], make([]uint16, r.Count)
	for i := range words {
		if r.Function == ReadCoils || r.Function == ReadDiscrete {
			words[i] = uint16(data[i/8] >> (i % 8) & 1)
		} else {
			words[i] = binary.BigEndian.Uint16(data[2*i:])
		}
	}
	return words, nil
}

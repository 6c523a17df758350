// Package devicetest has stand-ins for equipment, each on a free loopback port
// until its test ends.
package devicetest

import (
	"fmt"
	"io"
	"log"
	"net"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/simonvetter/modbus"
)

func freeAddress(t testing.TB) string {
	l, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer l.Close()
	return l.Addr().String()
}

// A PLC is a Modbus TCP server. Its input registers and discrete inputs are its
// holding registers and coils again.
type PLC struct {
	Address string // as in tcp://127.0.0.1:1234

	t      testing.TB
	server *modbus.ModbusServer
	mu     sync.Mutex
	state  Memory
}

// Memory is all that a PLC holds.
type Memory struct {
	Registers [300]uint16
	Coils     [16]bool
	Requests  []string      // such as "write 10+2"
	Exception error         // the answer to every request, if not nil
	Gap       uint16        // an address that it does not have, if not 0
	After     func(*Memory) // each request, if not nil
}

// StartPLC starts one whose memory is zero.
func StartPLC(t testing.TB) *PLC {
	p := &PLC{Address: "tcp://" + freeAddress(t), t: t}
	p.Up()
	t.Cleanup(p.Down)
	return p
}

// Up starts serving again, after Down.
func (p *PLC) Up() {
	var err error
	p.server, err = modbus.NewServer(&modbus.ServerConfiguration{URL: p.Address, Logger: log.New(io.Discard, "", 0)}, handler{p})
	if err != nil {
		p.t.Fatal(err)
	}
	// A process that another test is starting holds a copy of the old socket for a moment.
	for end := time.Now().Add(10 * time.Second); p.server.Start() != nil; time.Sleep(10 * time.Millisecond) {
		if time.Now().After(end) {
			p.t.Fatal("cannot listen at ", p.Address)
		}
	}
}

// Down closes the port and every connection.
func (p *PLC) Down() { _ = p.server.Stop() } // it may be down

// Change gives f the memory. No request is answered meanwhile.
func (p *PLC) Change(f func(*Memory)) {
	p.mu.Lock()
	defer p.mu.Unlock()
	f(&p.state)
}

// Memory returns a copy.
func (p *PLC) Memory() (copied Memory) {
	p.Change(func(m *Memory) { copied = *m })
	return copied
}

type handler struct{ plc *PLC }

func access[T any](p *PLC, table []T, address, count uint16, written []T) (values []T, err error) {
	p.Change(func(m *Memory) {
		verb := "read"
		if written != nil {
			verb = "write"
		}
		m.Requests = append(m.Requests, fmt.Sprintf("%s %d+%d", verb, address, count))
		switch {
		case m.Exception != nil:
			err = m.Exception
		case int(address)+int(count) > len(table), m.Gap != 0 && m.Gap >= address && m.Gap < address+count:
			err = modbus.ErrIllegalDataAddress
		default:
			copy(table[address:], written)
			values = slices.Clone(table[address : address+count])
		}
		if m.After != nil {
			m.After(m)
		}
	})
	return values, err
}

func (h handler) HandleCoils(r *modbus.CoilsRequest) ([]bool, error) {
	return access(h.plc, h.plc.state.Coils[:], r.Addr, r.Quantity, r.Args)
}

func (h handler) HandleDiscreteInputs(r *modbus.DiscreteInputsRequest) ([]bool, error) {
	return access(h.plc, h.plc.state.Coils[:], r.Addr, r.Quantity, nil)
}

func (h handler) HandleHoldingRegisters(r *modbus.HoldingRegistersRequest) ([]uint16, error) {
	return access(h.plc, h.plc.state.Registers[:], r.Addr, r.Quantity, r.Args)
}

func (h handler) HandleInputRegisters(r *modbus.InputRegistersRequest) ([]uint16, error) {
	return access(h.plc, h.plc.state.Registers[:], r.Addr, r.Quantity, nil)
}

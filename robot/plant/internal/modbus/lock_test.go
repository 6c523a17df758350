//go:build linux

package modbus

import (
	"errors"
	"testing"

	"github.com/creack/pty"
	"go.bug.st/serial"
)

func TestASerialLineHasOneMaster(t *testing.T) {
	far, port, err := pty.Open()
	check(t, err)
	defer far.Close()
	defer port.Close()
	c := Config{Address: port.Name(), Serial: &serial.Mode{BaudRate: 19200, Parity: serial.EvenParity}}
	first, err := connect(t.Context(), c)
	check(t, err)
	if _, err := connect(t.Context(), c); !errors.Is(err, errPortInUse) {
		t.Errorf("a second master got %v", err)
	}
	check(t, first.Close())
	second, err := connect(t.Context(), c)
	check(t, err)
	check(t, second.Close())
}

//go:build linux

package device

import (
	"testing"

	"github.com/creack/pty"
)

func TestASerialLineHasOneMaster(t *testing.T) {
	far, port, err := pty.Open()
	check(t, err)
	defer far.Close()
	defer port.Close()
	first, err := newModbus(Config{Driver: Modbus, Address: "rtu://" + port.Name(), Timeout: 10e9})
	check(t, err)
	second := *first.(*modbusBus)
	check(t, first.(*modbusBus).connect())
	says(t, second.connect(), "another program is using the port")
	first.close()
	check(t, second.connect())
	second.close()
}

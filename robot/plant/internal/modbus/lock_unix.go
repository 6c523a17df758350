//go:build unix

package modbus

import (
	"errors"
	"os"
	"syscall"
)

var errPortInUse = errors.New("another program is using the port")

// lockPort keeps a second master off a serial line, where each would take the
// other's answers.
func lockPort(name string) (unlock func(), err error) {
	f, err := os.OpenFile(name, os.O_RDWR|syscall.O_NOCTTY|syscall.O_NONBLOCK, 0)
	if errors.Is(err, syscall.EBUSY) {
		return nil, errPortInUse
	}
	if err != nil {
		return nil, err
	}
	unlock = func() { _ = f.Close() } // nothing was written
	if errors.Is(syscall.Flock(int(f.Fd()), syscall.LOCK_EX|syscall.LOCK_NB), syscall.EWOULDBLOCK) {
		unlock()
		return nil, errPortInUse
	}
	return unlock, nil
}

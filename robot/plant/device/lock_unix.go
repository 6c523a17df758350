//go:build unix

package device

import (
	"errors"
	"os"
	"syscall"
)

// lockPort keeps a second master off a serial line, where each would take the
// other's answers. An empty name needs no lock.
func lockPort(name string) (unlock func(), err error) {
	if name == "" {
		return func() {}, nil
	}
	f, err := os.OpenFile(name, os.O_RDWR|syscall.O_NOCTTY|syscall.O_NONBLOCK, 0)
	if err != nil {
		return nil, err
	}
	unlock = func() { _ = f.Close() } // nothing was written
	if errors.Is(syscall.Flock(int(f.Fd()), syscall.LOCK_EX|syscall.LOCK_NB), syscall.EWOULDBLOCK) {
		unlock()
		return nil, errors.New("another program is using the port")
	}
	return unlock, nil
}

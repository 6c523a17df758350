//go:build linux || darwin

package traffic

import (
	"net"

	"golang.org/x/sys/unix"
)

// LimitUnsent keeps the kernel from taking megabytes that it cannot send yet. They
// then wait in a Queue, where small messages can pass them, and a Write that has
// returned has nearly arrived.
func LimitUnsent(conn net.Conn) {
	const most = 128 << 10
	tcp, ok := conn.(*net.TCPConn)
	if !ok {
		return
	}
	// Without the option, the connection works as before.
	if raw, err := tcp.SyscallConn(); err == nil {
		_ = raw.Control(func(fd uintptr) { _ = unix.SetsockoptInt(int(fd), unix.IPPROTO_TCP, unix.TCP_NOTSENT_LOWAT, most) })
	}
}

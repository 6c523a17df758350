//go:build !linux && !darwin

package traffic

import "net"

// LimitUnsent does nothing on this system.
func LimitUnsent(net.Conn) {}

package traffic

import (
	"errors"
	"net"
	"os"
	"time"
)

// fairAmount is what a peer must take in each stretch of patience.
const fairAmount = 32 << 10

// Write writes all the parts, and uses them up. A slow peer may take any time, but
// one that takes almost nothing for as long as patience gets a timeout.
func Write(conn net.Conn, parts *net.Buffers, patience time.Duration) (written int, err error) {
	for {
		if err := conn.SetWriteDeadline(time.Now().Add(patience)); err != nil {
			return written, err
		}
		n, err := parts.WriteTo(conn)
		written += int(n)
		if n < fairAmount || !errors.Is(err, os.ErrDeadlineExceeded) {
			return written, err
		}
	}
}

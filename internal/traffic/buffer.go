// Package traffic is what clients and the broker share to move large messages
// cheaply and fairly: memory that is used again ([Buffer]), a queue in which no
// topic can crowd out another ([Queue]), and writes for which progress counts
// ([Write]). It carries only what may cross a broker, so nothing here is secret.
package traffic

import (
	"math/bits"
	"sync"
	"unsafe"
)

// Buffers of these sizes are used again. There are four sizes to each doubling.
const smallestBits, largestBits = 10, 23

// A pool holds the first byte of each buffer: a slice would need an allocation.
var pools [4 * (largestBits - smallestBits)]sync.Pool

// poolFor returns the pool of the smallest buffers that hold n bytes, and their
// size. The pool is nil if there is none.
func poolFor(n int) (*sync.Pool, int) {
	if n <= 1<<smallestBits || n > 1<<largestBits {
		return nil, n
	}
	doubling := bits.Len(uint(n-1)) - 1
	quarter := 1 << (doubling - 2)
	quarters := (n + quarter - 1) / quarter // from 5 to 8
	return &pools[4*(doubling-smallestBits)+quarters-5], quarters * quarter
}

// Buffer returns n bytes, which may hold an earlier message.
func Buffer(n int) []byte {
	pool, size := poolFor(n)
	if pool != nil {
		if first, ok := pool.Get().(*byte); ok {
			return unsafe.Slice(first, size)[:n]
		}
	}
	return make([]byte, n, size)
}

// Recycle offers b's memory, up to its capacity, to a later call of Buffer. Nothing
// may use it afterwards. A buffer that is never recycled is ordinary garbage.
func Recycle(b []byte) {
	if pool, size := poolFor(cap(b)); pool != nil && size == cap(b) {
		pool.Put(unsafe.SliceData(b))
	}
}

// Join returns the parts, one after another, in a Buffer.
func Join(parts ...[]byte) []byte {
	n := 0
	for _, part := range parts {
		n += len(part)
	}
	joined := Buffer(n)[:0]
	for _, part := range parts {
		joined = append(joined, part...)
	}
	return joined
}

package ring

import (
	"math/big"
	"sync"
	"unsafe"
)

// arenaWords holds a few columns of a small law at 2048 bits.
const arenaWords = 32 << 10

var arenas = sync.Pool{New: func() any { return new(aligned(arenaWords)) }}

// Borrow is New for one job on public values. The Ring and all that it returns as
// a Vec or an Elem use recycled memory, and are valid until release is called.
func Borrow(loadBits int, m *big.Int) (r *Ring, release func()) {
	arena := arenas.Get().(*[]uint)
	return newRing(layouts[0], *arena, loadBits, []*big.Int{m}), func() { arenas.Put(arena) }
}

// alloc is aligned, from the arena while that lasts.
func (r *Ring) alloc(n int) []uint {
	whole := ceilDiv(n, lineWords) * lineWords
	if whole > len(r.arena) {
		return aligned(n)
	}
	s := r.arena[:n:n]
	r.arena = r.arena[whole:]
	clear(s)
	return s
}

const (
	lineBytes = 64
	wordBytes = int(unsafe.Sizeof(uint(0)))
	lineWords = lineBytes / wordBytes
)

// aligned returns n zero words that start on a cache line.
func aligned(n int) []uint {
	s := make([]uint, n+lineWords)
	skip := int(-uintptr(unsafe.Pointer(&s[0]))%lineBytes) / wordBytes
	return s[skip : skip+n : skip+n]
}

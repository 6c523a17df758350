// Package ring multiplies modulo a square m², several numbers at a time.
//
// All of Paillier's work is modulo p², q² or n². A residue is held as two
// digits in base m, x = x0 + x1·m, in Montgomery form for a power of two R just
// above m. Montgomery reduction finds q and t with x0·y0 + q·m = t·R, so
//
//	x·y/R ≡ t + m·((x0·y1 + x1·y0 − q)/R mod m)   (mod m²)
//
// which takes five products the size of m where reduction modulo m² takes
// eight. R exceeds 256·m, so digits may stay below 10·m rather than below m,
// and no multiplication ends in a conditional subtraction.
//
// Time and memory accesses depend on sizes only, except where math/big does the
// work: in New, in Ints, and in Invert, which NewComb calls once.
package ring

import "math/big"

const (
	spareBits = 8 // R > 2^spareBits · m
	maxChunks = 5 // the most R-sized pieces that Load takes
	maxLanes  = 8
)

// A Vec holds one residue in each lane. Limb i of lane l is at i·lanes + l,
// the limbs of x0 first.
type Vec []uint

// An Elem is the residue of one lane, taken out of its Vec.
type Elem []uint

// indices holds a table index for each lane.
type indices [maxLanes]uint

// A kernel is the arithmetic for one kind of CPU. z may alias x and y.
type kernel interface {
	mul(z, x, y Vec)
	mulLow(z, x, y Vec) // takes y's high digit as zero
	sqr(z, x Vec)
	// pick sets each lane of z to that lane of the Vec at its index in table.
	pick(z Vec, table []uint, at *indices)
	// pickShared is pick from a table that all lanes share, laid out by share.
	pickShared(z Vec, table []uint, at *indices)
	share(entries []Elem) []uint
}

// A layout describes a kernel's numbers.
type layout struct {
	name  string
	lanes int
	teeth int // exponent bits that one Comb look-up covers
	split func(bits int) (limbs, width int)
	start func(*Ring) kernel
}

// layouts lists the kernels that this CPU can run, the fastest first.
var layouts = append(vectorLayouts(), portableLayout)

// Kernel names the arithmetic in use.
func Kernel() string { return layouts[0].name }

// Lanes is the number of residues in a Vec.
func Lanes() int { return layouts[0].lanes }

// A Ring computes modulo m², with an m for each lane. It is not safe for
// concurrent use: see Fork.
type Ring struct {
	layout
	kernel
	limbs  int // in a digit
	width  int // bits in a limb
	moduli []*big.Int
	m, k0  []uint // the moduli and −1/m modulo a limb, lane by lane
	powers []Vec  // R¹, R², … reduced fully

	// Scratch space, which each Fork has for itself.
	temp  []Vec
	table []uint // Exp's
	at    *indices
	arena []uint // what is left of Borrow's memory
}

// New returns a Ring whose lanes take the odd moduli in turn, and that can Load
// any residue, and any number of up to loadBits bits.
func New(loadBits int, moduli ...*big.Int) *Ring {
	return newRing(layouts[0], nil, loadBits, moduli)
}

func newRing(l layout, arena []uint, loadBits int, moduli []*big.Int) *Ring {
	bits := (loadBits + maxChunks - 1) / maxChunks
	for _, m := range moduli {
		bits, loadBits = max(bits, m.BitLen()+spareBits), max(loadBits, 2*m.BitLen())
	}
	r := &Ring{layout: l, moduli: moduli, arena: arena}
	r.limbs, r.width = l.split(bits)
	r.m, r.k0 = r.alloc(r.limbs*r.lanes), r.alloc(r.lanes)
	r.powers = r.newVecs(1 + ceilDiv(loadBits, r.limbs*r.width))
	for i, m := range moduli {
		square, power := new(big.Int).Mul(m, m), big.NewInt(1)
		var x0, x1 big.Int
		for _, p := range r.powers {
			power.Lsh(power, uint(r.limbs*r.width)).Mod(power, square)
			x1.QuoRem(power, m, &x0)
			low, high := x0.Bytes(), x1.Bytes()
			for lane := i; lane < r.lanes; lane += len(moduli) {
				r.unpack(p, lane, low, 0)
				r.unpack(p[len(r.m):], lane, high, 0)
			}
		}
		modulus := m.Bytes()
		for lane := i; lane < r.lanes; lane += len(moduli) {
			r.unpack(r.m, lane, modulus, 0)
			r.k0[lane] = -inverseWord(r.m[lane]) & r.mask()
		}
	}
	return r.withScratch()
}

// Fork returns a copy for use by another goroutine.
func (r *Ring) Fork() *Ring {
	fork := *r
	fork.arena = nil
	return fork.withScratch()
}

func (r *Ring) withScratch() *Ring {
	r.kernel, r.temp, r.table, r.at = r.start(r), r.newVecs(3), nil, new(indices)
	return r
}

// NewVec returns zero in every lane.
func (r *Ring) NewVec() Vec { return r.alloc(r.vecLen()) }

// SetOne sets every lane of z to one.
func (r *Ring) SetOne(z Vec) { copy(z, r.powers[0]) }

// Mul sets z = x·y.
func (r *Ring) Mul(z, x, y Vec) { r.mul(z, x, y) }

// Sqr sets z = x².
func (r *Ring) Sqr(z, x Vec) { r.sqr(z, x) }

func (r *Ring) vecLen() int { return 2 * r.limbs * r.lanes }

func (r *Ring) mask() uint { return 1<<r.width - 1 }

func (r *Ring) newVecs(n int) []Vec {
	size := r.vecLen()
	all, vecs := r.alloc(n*size), make([]Vec, n)
	for i := range vecs {
		vecs[i] = all[i*size : (i+1)*size]
	}
	return vecs
}

// inverseWord returns 1/x modulo the word size, for odd x, by Newton's method.
func inverseWord(x uint) uint {
	y := x
	for range 5 {
		y *= 2 - x*y
	}
	return y
}

func ceilDiv(a, b int) int { return (a + b - 1) / b }

package bgv

import (
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"math/rand/v2"
	"sync"

	"github.com/tuneinsight/lattigo/v6/ring"

	"github.com/veriloop/veriloop/internal/traffic"
)

// ErrShape is wrapped by errors about ciphertexts that do not match their layout
// in number.
var ErrShape = errors.New("the ciphertexts do not match the layout")

// An operand is a fresh ciphertext (b, a), as values modulo each prime.
type operand [2]struct{ b, a poly }

const operandBytes = 4 * 8 * degree

var operands = sync.Pool{New: func() any { return new(operand) }}

func (o *operand) parse(c []byte, stream *rand.ChaCha8) error {
	if len(c) != freshBytes {
		return fmt.Errorf("a ciphertext has %d bytes, not %d", len(c), freshBytes)
	}
	stream.Seed([seedBytes]byte(c[freshBytes-seedBytes:]))
	for n, p := range primes() {
		if err := p.unpack(&o[n].b, c[p.offset:]); err != nil {
			return err
		}
		p.expand(&o[n].a, stream)
	}
	return nil
}

// Gains are an encrypted matrix, ready to multiply by. They are safe for
// concurrent use.
type Gains struct{ tiles []operand }

// Digest names encrypted gains: it is the SHA-256 of their ciphertexts, joined.
func Digest(gains [][]byte) [sha256.Size]byte {
	h := sha256.New()
	for _, c := range gains {
		h.Write(c)
	}
	return [sha256.Size]byte(h.Sum(nil))
}

// ParseGains reads what SecretKey.EncryptGains wrote.
func ParseGains(l Layout, gains [][]byte) (*Gains, error) {
	if err := l.checkTiles(len(gains)); err != nil {
		return nil, err
	}
	g := &Gains{make([]operand, len(gains))}
	stream := new(rand.ChaCha8)
	for i, c := range gains {
		if err := g.tiles[i].parse(c, stream); err != nil {
			return nil, err
		}
	}
	g.prescale()
	return g, nil
}

// switching holds the constants that take a product d down to the wide prime:
//
//	d′ = (d − t·r)/narrow,  where r is d/t modulo the narrow prime, centred.
var switching = sync.OnceValue(func() *switchingConstants {
	w, n, c := primes()[wide], primes()[narrow], new(switchingConstants)
	c.scale[wide] = w.montgomery(w.montgomery(inverse(narrowPrime, widePrime)))
	c.scale[narrow] = n.montgomery(n.montgomery(inverse(degree<<plainBits, narrowPrime)))
	c.step = newRoot(ring.MRed(1<<plainBits, w.montgomery(inverse(narrowPrime, widePrime)), widePrime, w.MRedConstant), widePrime)
	c.perDegree = newRoot(inverse(degree, widePrime), widePrime)
	return c
})

type switchingConstants struct {
	scale     [2]uint64 // 1/narrow and 1/(t·degree), times 2¹²⁸
	step      root      // t/narrow
	perDegree root      // 1/degree, modulo the wide prime
}

// prescale does once, on the gains, the divisions that every product needs.
func (g *Gains) prescale() {
	for i := range g.tiles {
		for n, p := range primes() {
			half := &g.tiles[i][n]
			p.MulScalarMontgomery(half.b[:], switching().scale[n], half.b[:])
			p.MulScalarMontgomery(half.a[:], switching().scale[n], half.a[:])
		}
	}
}

// Check returns an error unless g has the tiles of that layout.
func (g *Gains) Check(l Layout) error { return l.checkTiles(len(g.tiles)) }

func (l Layout) checkTiles(n int) error {
	if n != l.tiles() {
		return fmt.Errorf("%w: it has %d tiles of gains, not %d", ErrShape, l.tiles(), n)
	}
	return nil
}

// Size returns the bytes of memory that g holds.
func (g *Gains) Size() int { return len(g.tiles) * operandBytes }

// A Product is a reply that is being computed, a few ciphertexts at a time.
type Product struct {
	layout Layout
	gains  *Gains
	inputs []*operand
	reply  [][]byte
}

// Multiply checks a request and begins its product, on up to so many cores.
func (g *Gains) Multiply(l Layout, request [][]byte, cores int) (*Product, error) {
	if len(g.tiles) != l.tiles() || len(request) != l.inputs() {
		return nil, fmt.Errorf("%w: it has %d of gains and %d of signals, not %d and %d", ErrShape, l.tiles(), l.inputs(), len(g.tiles), len(request))
	}
	p := &Product{layout: l, gains: g, inputs: make([]*operand, len(request))}
	err := each(len(request), cores, func(i int, s *scratch) error {
		p.inputs[i] = operands.Get().(*operand)
		return p.inputs[i].parse(request[i], &s.stream)
	})
	if err != nil {
		return nil, err
	}
	return p, nil
}

// turn is the work of one call of Advance on each core, in products of a tile,
// of which switching a ciphertext down costs about switchCost: about 2 ms.
const turn, switchCost = 96, 8

// Advance works for a short while on up to so many cores. It returns the reply
// once that is whole, and nil until then.
func (p *Product) Advance(cores int) [][]byte {
	l, done := p.layout, len(p.reply)
	n := min(cores*turn/(l.across()+switchCost), l.outputs()-done)
	p.reply = append(p.reply, make([][]byte, n)...)
	_ = each(n, cores, func(i int, s *scratch) error { // cannot fail
		p.reply[done+i] = p.output(done+i, s)
		return nil
	})
	if len(p.reply) < l.outputs() {
		return nil
	}
	p.releaseInputs()
	return p.reply
}

func (p *Product) releaseInputs() {
	for _, o := range p.inputs {
		operands.Put(o)
	}
	p.inputs = nil
}

// Release lets later products use p's memory. Neither p nor its reply may be used
// afterwards. It need not be called.
func (p *Product) Release() {
	p.releaseInputs()
	for _, c := range p.reply {
		traffic.Recycle(c)
	}
	p.reply = nil
}

// Size bounds the bytes of memory that p holds, besides its gains.
func (p *Product) Size() int {
	_, _, reply := p.layout.Sizes()
	return len(p.inputs)*operandBytes + reply
}

// output returns the i-th ciphertext of the reply.
func (p *Product) output(i int, s *scratch) []byte {
	l := p.layout
	tiles, inputs := p.gains.tiles[i%l.down()*l.across():][:l.across()], p.inputs[i/l.down()*l.across():][:l.across()]
	d, r := (*[3]poly)(s.polys[:3]), (*[3]poly)(s.polys[3:])
	tensor(d, wide, tiles, inputs)
	tensor(r, narrow, tiles, inputs)

	w, c, out := primes()[wide], switching(), traffic.Buffer(l.outputBytes(i))
	for part := 1; part <= 2; part++ {
		d, r := &d[part], &r[part]
		inverseNarrow(r)
		for j, x := range r {
			r[j] = correction(x)
		}
		w.forward(r)
		for j, x := range r {
			d[j] = fold(d[j] + c.step.times(x, widePrime))
		}
		w.pack(out[(part-1)*wideBytes:], d)
	}

	l.selectResults(&s.results, i)
	w.inverseAt(&d[0], &s.results)
	primes()[narrow].inverseAt(&r[0], &s.results)
	for n, place := range s.results.places {
		x := c.perDegree.times(d[0][place], widePrime) + c.step.times(correction(r[0][place]), widePrime)
		binary.LittleEndian.PutUint64(out[2*wideBytes+8*n:], fold(x))
	}
	return out
}

// correction returns −r modulo the wide prime, as a number below 2⁶¹, where r is x
// centred modulo the narrow prime. x is below 2⁶³.
func correction(x uint64) uint64 {
	const half = narrowPrime / 2
	x += half
	return widePrime + half - lift(int64(x-(x>>narrowBits+1)*narrowPrime), narrowPrime)
}

// fold returns x modulo the wide prime, which is just below a power of two.
func fold(x uint64) uint64 { return lift(int64(x-(x>>wideBits+1)*widePrime), widePrime) }

// tensor sets d to the sum of the products of tiles and inputs, modulo one prime:
// (b + a·s)(b′ + a′·s) = d[0] + d[1]·s + d[2]·s². Its values are below twice the
// prime, as the inverse transform needs.
func tensor(d *[3]poly, n int, tiles []operand, inputs []*operand) {
	q, qInverse := primes()[n].Modulus, primes()[n].MRedConstant
	if len(tiles) == 1 {
		x, y := &tiles[0][n], &inputs[0][n]
		product(&d[0], &x.b, &y.b, q, qInverse)
		products(&d[1], &x.b, &y.a, &x.a, &y.b, q, qInverse)
		product(&d[2], &x.a, &y.a, q, qInverse)
		return
	}
	// Sums are reduced only at the end, and kept a block at a time in the cache.
	var sums [3][block]sum
	for from := 0; from < degree; from += block {
		clear(sums[:])
		for i := 0; i < len(tiles); i += 2 {
			x, y := &tiles[i][n], &inputs[i][n]
			xb, xa, yb, ya := x.b.block(from), x.a.block(from), y.b.block(from), y.a.block(from)
			addProducts(&sums[1], xb, ya, xa, yb)
			if i+1 == len(tiles) {
				addProduct(&sums[0], xb, yb)
				addProduct(&sums[2], xa, ya)
				break
			}
			x, y = &tiles[i+1][n], &inputs[i+1][n]
			addProducts(&sums[0], xb, yb, x.b.block(from), y.b.block(from))
			addProducts(&sums[2], xa, ya, x.a.block(from), y.a.block(from))
			addProducts(&sums[1], x.b.block(from), y.a.block(from), x.a.block(from), y.b.block(from))
		}
		for part := range d {
			out := d[part].block(from)
			for j, s := range &sums[part] {
				x := s.reduce(q, qInverse)
				out[j] = lift(int64(lift(int64(x-2*q), 2*q)-2*q), 2*q)
			}
		}
	}
}

const block = 256

func (x *poly) block(from int) *[block]uint64 { return (*[block]uint64)(x[from:]) }

// The loops below are kept out of line, where their operands all fit in registers.

//go:noinline
func addProduct(sums *[block]sum, x, y *[block]uint64) {
	for j := range sums {
		sums[j] = sums[j].plus(x[j], y[j])
	}
}

//go:noinline
func addProducts(sums *[block]sum, x, y, z, w *[block]uint64) {
	for j := range sums {
		sums[j] = sums[j].plus(x[j], y[j]).plus(z[j], w[j])
	}
}

//go:noinline
func product(out, x, y *poly, q, qInverse uint64) {
	for j := range out {
		out[j] = ring.MRedLazy(x[j], y[j], q, qInverse)
	}
}

//go:noinline
func products(out, x, y, z, w *poly, q, qInverse uint64) {
	for j := range out {
		out[j] = sum{}.plus(x[j], y[j]).plus(z[j], w[j]).reduce(q, qInverse)
	}
}

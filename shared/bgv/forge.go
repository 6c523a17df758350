package bgv

import (
	"encoding/binary"
	"errors"
	"slices"

	"github.com/tuneinsight/lattigo/v6/ring"
)

// A Forgery is what a cloud can make of a reply without the key. It is for
// showing that verification catches that.
type Forgery struct {
	layout         Layout
	request, reply [][]byte
}

// Forge begins with a copy of a reply, which Reply returns as it is changed.
func Forge(l Layout, request, reply [][]byte) (*Forgery, error) {
	if err := l.checkReply(reply); err != nil {
		return nil, err
	}
	if len(request) != l.inputs() {
		return nil, ErrShape
	}
	f := &Forgery{layout: l, request: request}
	for _, c := range reply {
		f.reply = append(f.reply, slices.Clone(c))
	}
	return f, nil
}

// Reply returns the ciphertexts, which later changes overwrite.
func (f *Forgery) Reply() [][]byte { return f.reply }

// Shift adds an amount to one result.
func (f *Forgery) Shift(column, row int, amount int64) {
	f.addConstant(column, row, lift(wrap(amount*int64(inverse(narrowPrime, 1<<plainBits))), widePrime))
}

// AddNoise adds to the noise of one result, in shares of the most that decryption
// bears. The result stays right while the sum is within that.
func (f *Forgery) AddNoise(column, row int, share float64) {
	const bearable = 1 << (wideBits - 1 - plainBits)
	multiple := lift(int64(min(max(share, -1e6), 1e6)*bearable), widePrime)
	f.addConstant(column, row, ring.BRed(multiple, 1<<plainBits, widePrime, primes()[wide].BRedConstant))
}

func (f *Forgery) addConstant(column, row int, x uint64) {
	l := f.layout
	i := column/l.sharing()*l.down() + row/l.TileRows
	columns, rows := l.output(i)
	at := f.reply[i][2*wideBytes+8*((column-columns.first)*rows.count+row-rows.first):]
	binary.LittleEndian.PutUint64(at, fold(fold(binary.LittleEndian.Uint64(at))+x))
}

// Scale multiplies every result, and its noise, by a factor.
func (f *Forgery) Scale(factor int64) {
	times := lift(wrap(factor), widePrime)
	f.combine(f.reply, func(x, _ uint64) uint64 { return ring.BRed(x, times, widePrime, primes()[wide].BRedConstant) })
}

// combine sets each number of the reply from itself and its like in other.
func (f *Forgery) combine(other [][]byte, op func(x, y uint64) uint64) {
	p, x, y := primes()[wide], new(poly), new(poly)
	for i, c := range f.reply {
		for _, at := range []int{0, wideBytes} {
			_, _ = p.unpack(x, c[at:]), p.unpack(y, other[i][at:]) // what is too large is folded
			for j := range x {
				x[j] = op(fold(x[j]), fold(y[j]))
			}
			p.pack(c[at:], x)
		}
		for at := 2 * wideBytes; at < len(c); at += 8 {
			binary.LittleEndian.PutUint64(c[at:], op(fold(binary.LittleEndian.Uint64(c[at:])), fold(binary.LittleEndian.Uint64(other[i][at:]))))
		}
	}
}

// CanCopy returns an error that says why, if Copy cannot work.
func (l Layout) CanCopy() error {
	if l.sharing() > 1 {
		return errors.New("the columns share a ciphertext, and without the key none can be moved out of it alone")
	}
	return nil
}

// Copy puts one column's results in another's place, if the layout CanCopy.
func (f *Forgery) Copy(to, from int) {
	for i, down := 0, f.layout.down(); i < down; i++ {
		copy(f.reply[to*down+i], f.reply[from*down+i])
	}
}

// CanCross returns an error that says why, if AddProduct cannot take the next column.
func (l Layout) CanCross() error {
	if l.sharing() > 1 && l.sharing() < 2*l.Columns-1 {
		return errors.New("the columns fill a shared ciphertext, which leaves no room to move them round")
	}
	return nil
}

// AddProduct adds to each column's results the product of a matrix in the clear
// and that column. With next, if the layout CanCross, it takes the next column
// instead, and for the last one the first. It does nothing if the request is malformed.
func (f *Forgery) AddProduct(matrix [][]int64, next bool) {
	l, request := f.layout, f.request
	if next && l.sharing() == 1 {
		request, next = slices.Concat(request[l.across():], request[:l.across()]), false
	}
	gains := &Gains{make([]operand, l.tiles())} // with a = 0, b is the plaintext
	for i := range gains.tiles {
		var tile, m [degree]int64
		l.placeTile(&tile, matrix, i)
		for j, g := range tile[:l.area()] {
			if next { // times X^((columns−1)·area) + X^−area
				m[(l.Columns-1)*l.area()+j], m[degree-l.area()+j] = wrap(g), -wrap(g)
			} else {
				m[j] = wrap(g)
			}
		}
		for n, p := range primes() {
			p.transform(&gains.tiles[i][n].b, &m)
		}
	}
	gains.prescale()
	p, err := gains.Multiply(l, request, 1)
	if err != nil {
		return
	}
	var addend [][]byte
	for addend == nil {
		addend = p.Advance(1)
	}
	f.combine(addend, func(x, y uint64) uint64 { return fold(x + y) })
}

package attacker

import (
	"iter"
	"math"
	"math/big"
	"math/rand/v2"
	"time"

	"github.com/veriloop/veriloop/shared/bgv"
	"github.com/veriloop/veriloop/shared/paillier"
)

// An Exchange is one request and its honest reply. Columns and rows are those of
// the wire format. Under bgv, where they are not those of the law, Key is nil and
// the Forgery changes Results.
type Exchange struct {
	Target
	Key      *paillier.PublicKey
	Strength float64
	Request  [][][]byte
	Previous [][][]byte // the honest results of the last request seen, or nil

	Results [][][]byte    // what will be sent
	Delay   time.Duration // how much later
	Drop    bool          // send nothing

	Forgery *bgv.Forgery // nil under Paillier

	choices *rand.Rand
	zero    *[]byte // an encryption of zero under Key, made on first use
}

// Rand returns the source for all of an attack's choices, so that a seeded run repeats.
func (x *Exchange) Rand() *rand.Rand {
	if x.choices == nil {
		x.choices = rand.New(rand.NewPCG(rand.Uint64(), rand.Uint64()))
	}
	return x.choices
}

func (x *Exchange) columns() int {
	if x.Forgery != nil {
		return x.Columns
	}
	return len(x.Results)
}

// Inputs returns the part of a column of Results that holds u, under Paillier.
func (x *Exchange) Inputs(column int) [][]byte { return x.Results[column][x.Law.Shape().States:] }

// Offset returns Strength as a result: in units of delta·gain_delta, and at
// least one of them.
func (x *Exchange) Offset() *big.Int {
	delta, gainDelta := x.Law.Deltas()
	return wholeUnits(x.Strength / delta / gainDelta)
}

// Gain returns Strength as a gain: in units of gain_delta, and at least one.
func (x *Exchange) Gain() *big.Int {
	_, gainDelta := x.Law.Deltas()
	return wholeUnits(x.Strength / gainDelta)
}

func wholeUnits(f float64) *big.Int {
	n, _ := big.NewFloat(math.Copysign(min(max(math.Round(math.Abs(f)), 1), math.MaxFloat64), f)).Int(nil)
	return n
}

// Disguise returns new ciphertexts of the same plaintexts, under Paillier.
func (x *Exchange) Disguise(column [][]byte) [][]byte {
	if *x.zero == nil {
		*x.zero = x.Key.Encrypt(new(big.Int))
	}
	out := make([][]byte, len(column))
	for i, c := range column {
		*x.zero = x.Key.Scale(*x.zero, big.NewInt(2+rand.Int64N(1<<16)))
		out[i] = x.Key.Add(c, *x.zero)
	}
	return out
}

// Shift adds an amount to one result of one column, under either scheme.
func (x *Exchange) Shift(column, row int, amount *big.Int) {
	if x.Forgery != nil {
		x.Forgery.Shift(column, row, low(amount))
	} else {
		x.Results[column][row] = x.Key.Shift(x.Results[column][row], amount)
	}
}

// low returns n modulo 2⁶⁴, which is more than bgv keeps of it.
func low(n *big.Int) int64 {
	return int64(new(big.Int).And(n, new(big.Int).SetUint64(math.MaxUint64)).Uint64())
}

// inputRows yields the rows that hold u. In a stage, that is all of them.
func (x *Exchange) inputRows() iter.Seq[int] {
	return func(yield func(int) bool) {
		for row := x.Law.Shape().States; row < x.Law.Shape().Results(); row++ {
			if !yield(row) {
				return
			}
		}
	}
}

func (x *Exchange) shiftInputs(column int, amount *big.Int) {
	for row := range x.inputRows() {
		x.Shift(column, row, amount)
	}
}

// zeroGains returns a matrix of the law's size.
func (x *Exchange) zeroGains() [][]int64 {
	gains := make([][]int64, x.Law.Shape().Results())
	for row := range gains {
		gains[row] = make([]int64, x.Law.Shape().Signals())
	}
	return gains
}

// addToInputs adds gains·v to each u of each column, where v is that column of
// the request, or the next.
func (x *Exchange) addToInputs(gains []*big.Int, next bool) {
	if x.Forgery != nil {
		matrix := x.zeroGains()
		for row := range x.inputRows() {
			for j, g := range gains {
				matrix[row][j] = low(g)
			}
		}
		x.Forgery.AddProduct(matrix, next)
		return
	}
	for column, v := range x.Request {
		if next {
			v = x.Request[(column+1)%x.columns()]
		}
		sum := x.Key.Scale(v[0], gains[0])
		for j := 1; j < len(v); j++ {
			sum = x.Key.Add(sum, x.Key.Scale(v[j], gains[j]))
		}
		for row := range x.inputRows() {
			x.Results[column][row] = x.Key.Add(x.Results[column][row], sum)
		}
	}
}

//go:build amd64 || arm64

package bgv

import (
	"encoding/binary"
	"math/big"
	"math/rand/v2"
	"reflect"
	"testing"

	"github.com/tuneinsight/lattigo/v6/core/rlwe"
)

// Lattigo's own rlwe, which does not build for 32 bits, makes the key. It decrypts
// our ciphertexts and our product, and we multiply and decrypt its ciphertexts.
func TestAgainstLattigo(t *testing.T) {
	params := must(rlwe.NewParametersFromLiteral(rlwe.ParametersLiteral{LogN: 12, Q: []uint64{widePrime, narrowPrime}, NTTFlag: true}))
	theirs, both := rlwe.NewKeyGenerator(params).GenSecretKeyNew(), params.RingQ()
	ours, _ := newKey(new(secretOf(&SecretKey{s: [2]poly{poly(theirs.Value.Q.Coeffs[wide])}})))
	decrypt := func(c *rlwe.Ciphertext, factor int64) (m [degree]int64) {
		r, plain, ints := both.AtLevel(c.Level()), rlwe.NewDecryptor(params, theirs).DecryptNew(c), make([]*big.Int, degree)
		for i := range ints {
			ints[i] = new(big.Int)
		}
		r.INTT(plain.Value, plain.Value)
		r.PolyToBigintCentered(plain.Value, 1, ints)
		for i, x := range ints {
			m[i] = wrap(x.Int64() * factor)
		}
		return m
	}

	l := must(Plan(3, 5, 2))
	gains := matrix(l.Rows, l.Signals, func(i, j int) int64 { return int64(i*i*1000 - j*777) })
	columns := matrix(l.Columns, l.Signals, func(c, j int) int64 { return int64((j - 2*c) * 12345678) })
	var tile, input [degree]int64
	l.placeTile(&tile, gains, 0)
	l.placeInput(&input, columns, 0)
	want := apply(gains, columns)

	o, fresh := new(operand), rlwe.NewCiphertext(params, 1)
	if err := o.parse(ours.Encrypt(l, columns, nil)[0], new(rand.ChaCha8)); err != nil {
		t.Fatal(err)
	}
	for n := range o {
		copy(fresh.Value[0].Coeffs[n], o[n].b[:])
		copy(fresh.Value[1].Coeffs[n], o[n].a[:])
	}
	if decrypt(fresh, 1) != input {
		t.Error("Lattigo reads another message from our ciphertext")
	}

	p, reply, product := primes()[wide], honestReply(ours, l, gains, columns)[0], rlwe.NewCiphertext(params, 2, 0)
	d0 := product.Value[0].Coeffs[wide]
	for i := range l.Columns * l.Rows {
		d0[l.position(i/l.Rows, i%l.Rows)] = binary.LittleEndian.Uint64(reply[2*wideBytes+8*i:])
	}
	p.NTT(d0, d0)
	_, _ = p.unpack((*poly)(product.Value[1].Coeffs[wide]), reply), p.unpack((*poly)(product.Value[2].Coeffs[wide]), reply[wideBytes:])
	m := decrypt(product, narrowPrime)
	if got := matrix(l.Columns, l.Rows, func(c, r int) int64 { return m[l.position(c, r)] }); !reflect.DeepEqual(got, want) {
		t.Errorf("Lattigo reads %v from our product, not %v", got, want)
	}

	// t times an encryption of zero, plus m, is a BGV ciphertext of m.
	encrypt := func(m *[degree]int64) *operand {
		c, o := rlwe.NewEncryptor(params, theirs).EncryptZeroNew(1), new(operand)
		for n, p := range primes() {
			p.transform(&o[n].b, m)
			p.MulScalarMontgomeryThenAdd(c.Value[0].Coeffs[n], p.montgomery(1<<plainBits), o[n].b[:])
			p.MulScalarMontgomery(c.Value[1].Coeffs[n], p.montgomery(1<<plainBits), o[n].a[:])
		}
		return o
	}
	g := &Gains{[]operand{*encrypt(&tile)}}
	g.prescale()
	if got := must(ours.Decrypt(l, (&Product{layout: l, gains: g, inputs: []*operand{encrypt(&input)}}).Advance(1))); !reflect.DeepEqual(got, want) {
		t.Errorf("we make %v of Lattigo's ciphertexts, not %v", got, want)
	}
}

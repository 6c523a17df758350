// Command asm generates the AVX-512 IFMA kernel of package ring.
//
// A register holds the same 52-bit limb of eight numbers. Products are built
// from tiles of 10×10 limbs, which fill the 32 registers: 20 sums, 10 limbs of
// one factor and a limb of the other. Sums stay unnormalised and signed until
// the end of a reduction. Every branch and address depends on sizes alone.
package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

const (
	limb  = 64 // bytes
	tile  = 10 // limbs
	width = 52 // bits
)

var (
	zmm = []reg.VecPhysical{
		reg.Z0, reg.Z1, reg.Z2, reg.Z3, reg.Z4, reg.Z5, reg.Z6, reg.Z7,
		reg.Z8, reg.Z9, reg.Z10, reg.Z11, reg.Z12, reg.Z13, reg.Z14, reg.Z15,
		reg.Z16, reg.Z17, reg.Z18, reg.Z19, reg.Z20, reg.Z21, reg.Z22, reg.Z23,
		reg.Z24, reg.Z25, reg.Z26, reg.Z27, reg.Z28, reg.Z29, reg.Z30, reg.Z31,
	}
	sum, held  = zmm[:2*tile], zmm[2*tile : 3*tile]
	moving     = zmm[30]
	limbMask   Mem
	labelCount int
)

func main() {
	ConstraintExpr("!purego")
	limbMask = ConstData("limbMask", U64(1<<width-1))
	multiply("mulIFMA", "sets z = x·y/R modulo m².", true)
	multiply("mulLowIFMA", "is mulIFMA with the high digit of y taken as zero.", false)
	square()
	pick()
	permute()
	Generate()
}

func function(name, signature, doc string) {
	TEXT(name, NOSPLIT, signature)
	Doc(name + " " + doc)
	Pragma("noescape")
}

func finish() {
	VZEROUPPER()
	RET()
}

func param(name string) reg.Register { return Load(Param(name), GP64()) }

// at addresses limb i after base.
func at(base reg.Register, i int) Mem { return Mem{Base: base, Disp: i * limb} }

func plus(a, b reg.Register) reg.Register {
	r := GP64()
	LEAQ(Mem{Base: a, Index: b, Scale: 1}, r)
	return r
}

// loop runs body for byte offsets 0, step limbs, … below end.
func loop(end reg.Register, step int, body func(offset reg.Register)) {
	offset := GP64()
	XORQ(offset, offset)
	loopFrom(offset, end, step, body)
}

func loopFrom(offset, end reg.Register, step int, body func(offset reg.Register)) {
	labelCount++
	top, done := fmt.Sprint("loop", labelCount), fmt.Sprint("done", labelCount)
	CMPQ(offset, end)
	JGE(LabelRef(done))
	Label(top)
	body(offset)
	ADDQ(U32(step*limb), offset)
	CMPQ(offset, end)
	JL(LabelRef(top))
	Label(done)
}

func load(regs []reg.VecPhysical, base reg.Register) {
	for i, r := range regs {
		VMOVDQU64(at(base, i), r)
	}
}

func store(regs []reg.VecPhysical, base reg.Register) {
	for i, r := range regs {
		VMOVDQU64(r, at(base, i))
	}
}

func zero(r reg.VecPhysical) { VPXORQ(r, r, r) }

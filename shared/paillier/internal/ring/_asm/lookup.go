package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// Both look-ups load every entry in full and choose between registers: a masked
// load might skip memory. size is the length of z in bytes.

func pick() {
	function("pickIFMA", "func(z, table, at *uint, size, entries int)", "sets each lane of z to that lane of its entry.")
	z, table, size := param("z"), param("table"), param("size")
	wanted, current, minusOne := held[0], held[1], held[2]
	VMOVDQU64(at(param("at"), 0), wanted)
	VPTERNLOGQ(U8(0xff), minusOne, minusOne, minusOne)
	loop(size, len(sum), func(i reg.Register) {
		entry, left := plus(table, i), param("entries")
		zero(current)
		Label("entry")
		VPCMPEQQ(current, wanted, reg.K1)
		for j, s := range sum {
			VMOVDQU64(at(entry, j), moving)
			VMOVDQA64(moving, reg.K1, s)
		}
		VPSUBQ(minusOne, current, current)
		ADDQ(size, entry)
		DECQ(left)
		JNZ(LabelRef("entry"))
		store(sum, plus(z, i))
	})
	finish()
}

func permute() {
	function("permuteIFMA", "func(z, table, at *uint, size int)", "sets each lane of z to its entry of 64 that all lanes share.")
	z, table, size := param("z"), param("table"), param("size")
	wanted := held[0]
	VMOVDQU64(at(param("at"), 0), wanted)
	for i, k := range []reg.Register{reg.K1, reg.K2} {
		VPBROADCASTQ(ConstData([]string{"bit4", "bit5"}[i], U64(16<<i)), moving)
		VPTESTMQ(moving, wanted, k)
	}
	loop(size, 1, func(i reg.Register) {
		load(sum[:8], table)
		for j := 0; j < 8; j += 2 {
			VPERMT2Q(sum[j+1], wanted, sum[j])
		}
		VMOVDQA64(sum[2], reg.K1, sum[0])
		VMOVDQA64(sum[6], reg.K1, sum[4])
		VMOVDQA64(sum[4], reg.K2, sum[0])
		VMOVDQU64(sum[0], at(plus(z, i), 0))
		ADDQ(U32(8*limb), table)
	})
	finish()
}

//go:build !purego

package ring

import "golang.org/x/sys/cpu"

//go:generate go run -C _asm . -out ../ifma_amd64.s -stubs ../ifma_amd64.go -pkg ring

func vectorLayouts() []layout {
	if !cpu.X86.HasAVX512F || !cpu.X86.HasAVX512IFMA {
		return nil
	}
	return []layout{{
		name: "avx512-ifma", lanes: 8, teeth: 6,
		split: func(bits int) (limbs, width int) { return 10 * ceilDiv(bits, 10*52), 52 }, // whole tiles
		start: func(r *Ring) kernel { return &ifma{m: r.m, k0: r.k0, scratch: r.alloc(4 * len(r.m))} },
	}}
}

// ifma is the AVX-512 IFMA kernel: eight lanes of 52-bit limbs.
type ifma struct {
	m, k0   []uint
	scratch []uint // two double-length products; all zero between calls
}

func (k *ifma) mul(z, x, y Vec) {
	n := 2 * len(k.m)
	mulIFMA(&z[:n][0], &x[:n][0], &y[:n][0], &k.m[0], &k.k0[0], &k.scratch[0], 8*len(k.m))
}

func (k *ifma) mulLow(z, x, y Vec) {
	n := 2 * len(k.m)
	mulLowIFMA(&z[:n][0], &x[:n][0], &y[:n][0], &k.m[0], &k.k0[0], &k.scratch[0], 8*len(k.m))
}

func (k *ifma) sqr(z, x Vec) {
	n := 2 * len(k.m)
	sqrIFMA(&z[:n][0], &x[:n][0], &k.m[0], &k.k0[0], &k.scratch[0], 8*len(k.m))
}

func (*ifma) pick(z Vec, table []uint, at *indices) {
	pickIFMA(&z[0], &table[0], &at[0], 8*len(z), len(table)/len(z))
}

func (*ifma) pickShared(z Vec, table []uint, at *indices) {
	permuteIFMA(&z[0], &table[:8*len(z)][0], &at[0], 8*len(z))
}

// share puts the same limb of all 64 entries side by side, in eight registers.
func (*ifma) share(entries []Elem) []uint {
	table := aligned(len(entries) * len(entries[0]))
	for i, e := range entries {
		for j, limb := range e {
			table[j*len(entries)+i] = limb
		}
	}
	return table
}

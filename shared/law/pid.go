package law

import "slices"

// PI returns the paper's law for square gain matrices of one size, with
// e = r − y:
//
//	xc⁺ = xc + period·e
//	u   = ki·xc + kp·e
func PI(kp, ki [][]float64, period float64) Spec {
	n := len(kp)
	return Spec{
		Name: "pi", Shape: Shape{States: n, References: n, Measurements: n, Inputs: n},
		A: diagonal(n, n, 1), E: diagonal(n, n, period), B: diagonal(n, n, -period),
		C: ki, F: kp, D: scaled(kp, -1),
	}
}

// PID adds kd·(e − e⁻)/period to PI's input. Its state is the integral, then
// the previous error e⁻.
func PID(kp, ki, kd [][]float64, period float64) Spec {
	n := len(kp)
	if ki == nil {
		ki = diagonal(n, n, 0)
	}
	if kd == nil {
		kd = diagonal(n, n, 0)
	}
	s := Spec{Name: "pid", Shape: Shape{States: 2 * n, References: n, Measurements: n, Inputs: n}}
	s.A = slices.Concat(diagonal(n, 2*n, 1), diagonal(n, 2*n, 0))
	s.E = slices.Concat(diagonal(n, n, period), diagonal(n, n, 1))
	s.F = scaled(kd, 1/period)
	for i := range min(n, len(ki), len(kd)) {
		s.C = append(s.C, slices.Concat(ki[i], scaled(kd[i:i+1], -1/period)[0]))
		for j := range min(len(kp[i]), len(kd[i])) {
			s.F[i][j] += kp[i][j]
		}
	}
	s.B, s.D = scaled(s.E, -1), scaled(s.F, -1)
	return s
}

func diagonal(rows, cols int, x float64) [][]float64 {
	m := make([][]float64, rows)
	for i := range m {
		m[i] = make([]float64, cols)
		m[i][i] = x
	}
	return m
}

func scaled(m [][]float64, factor float64) [][]float64 {
	out := clone(m)
	for _, row := range out {
		for j := range row {
			row[j] *= factor
		}
	}
	return out
}

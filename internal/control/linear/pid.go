package linear

import (
	"slices"

	"github.com/veriloop/veriloop/internal/control/matrix"
	"github.com/veriloop/veriloop/internal/control/precision"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/veriloop/veriloop/shared/law"
)

// PID is what a [Linear] law knows if it is a PI or a PID. Its state has an
// integral for each channel, and then the derivative's memory of each.
type PID struct {
	// AntiWindup holds an integral still while it would push an input further into
	// its limit, or into the plant's own.
	AntiWindup bool
	// OnMeasurement is for such a [FilteredPID]. Its derivative then starts from the
	// first y, with no kick. A last state, which stays on the robot, is 1 once it has.
	OnMeasurement bool
}

func (c Linear) holdsIntegrals() bool { return c.PID != nil && c.PID.AntiWindup }
func (c Linear) onMeasurement() bool  { return c.PID != nil && c.PID.OnMeasurement }

// holdIntegrals is anti-windup by conditional integration.
func (c Linear) holdIntegrals(xc, next, wanted, got []float64) {
	if slices.Equal(wanted, got) {
		return
	}
	for j := range c.Spec.Inputs {
		var push float64
		for i, row := range c.Spec.C {
			push += (wanted[i] - got[i]) * row[j]
		}
		if push*(next[j]-xc[j]) > 0 {
			next[j] = xc[j]
		}
	}
}

// aligner returns the law's Align. The derivative starts at rest, and the integrals
// make up what then lacks of the acting input. Where ki is singular they come as
// near as they can, by the least change. They stay within the limit of a signal,
// since a bump is better than a stop.
func (c Linear) aligner(gainDelta, signalLimit float64) func(law.Signals) []float64 {
	spec, n := c.Spec, c.Spec.Inputs
	gains := mat.NewDense(n, spec.Signals(), nil)
	for i := range n {
		row := slices.Concat(spec.C[i], spec.F[i], spec.D[i])
		if gainDelta > 0 {
			row, _ = precision.Round(row, gainDelta)
		}
		gains.SetRow(i, row)
	}
	toIntegrals, most := matrix.PseudoInverse(mat.DenseCopyOf(matrix.Columns(gains, 0, n))), 0.99*signalLimit
	return func(in law.Signals) []float64 {
		if len(in.Y) != n || !matrix.AllFinite(slices.Concat(in.R, in.Y, in.Acting)) {
			return in.XC
		}
		xc, signals := slices.Clone(in.XC), c.column(in)[spec.States:]
		copy(xc[n:spec.States], c.differentiated(signals[:n], signals[n:]))
		if c.onMeasurement() {
			xc[spec.States] = 1
		}
		lack := c.Limits.Value.Clip(in.Acting)
		floats.Sub(lack, matrix.Apply(gains, slices.Concat(xc[:spec.States], signals)))
		for i, change := range matrix.Apply(toIntegrals, lack) {
			xc[i] = min(max(xc[i]+change, -most), most)
		}
		return xc
	}
}

// differentiated returns the signal whose derivative a PID takes.
func (c Linear) differentiated(r, y []float64) []float64 {
	signal := floats.ScaleTo(make([]float64, len(y)), -1, y)
	if !c.onMeasurement() {
		floats.Add(signal, r)
	}
	return signal
}

// FilteredPID is [law.PID] with a first-order filter of that time constant on
// its derivative, by backward differences. The derivative may be of −y, so that a
// step in r gives no kick.
func FilteredPID(kp, ki, kd [][]float64, period, filter float64, onMeasurement bool) law.Spec {
	n, share := len(kp), period/(filter+period)
	slowed := matrix.Zeros(n, n)
	for i, row := range kd {
		for j, gain := range row {
			slowed[i][j] = gain * share
		}
	}
	s := law.PID(kp, ki, slowed, period)
	for i := range n {
		s.A[n+i][n+i], s.E[n+i][i], s.B[n+i][i] = 1-share, share, -share
		if onMeasurement {
			s.E[n+i][i] = 0
		}
	}
	if onMeasurement {
		s.F = kp
	}
	return s
}

package precision

import (
	"gonum.org/v1/gonum/mat"

	"github.com/veriloop/veriloop/internal/control/matrix"

	"github.com/veriloop/veriloop/shared/law"
)

// A Product computes a stage, for [law.Staged.Step].
type Product = func(index int, stage *law.Law, column []float64) ([]float64, error)

// Rounded returns l's products in floating point, with the signals or the gains
// quantised. That tells the effects of the two steps apart.
func Rounded(l *law.Staged, signals, gains bool) Product {
	matrices := map[*law.Law]*mat.Dense{}
	for _, stage := range l.Distinct() {
		k := stage.Gains()
		if gains {
			_, step := stage.Deltas()
			for i, row := range k {
				k[i], _ = Round(row, step)
			}
		}
		matrices[stage] = matrix.New(k, len(k), len(k[0]))
	}
	return func(_ int, stage *law.Law, column []float64) ([]float64, error) {
		if signals {
			step, _ := stage.Deltas()
			column, _ = Round(column, step)
		}
		var z mat.VecDense
		z.MulVec(matrices[stage], mat.NewVecDense(len(column), column))
		return z.RawVector().Data, nil
	}
}

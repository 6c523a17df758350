package remote

import (
	"testing"

	"github.com/veriloop/veriloop/shared/law"
	"github.com/veriloop/veriloop/shared/paillier"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func TestPadsAreMadeAheadOfTime(t *testing.T) {
	l := must(law.New(law.PI([][]float64{{2}}, [][]float64{{1}}, 0.1)))
	c := must(newPaillierCipher(must(paillier.GenerateKey(1024)), l.Staged(), 2))
	c.prepare(t.Context(), 1)
	stock := c.encrypter.Ready()
	c.seal(l, [][]int64{{1, 2, 3}, {4, 5, 6}})
	if left := c.encrypter.Ready(); stock < 6 || left != stock-6 {
		t.Errorf("a request left %d pads of %d", left, stock)
	}
}

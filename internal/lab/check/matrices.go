package check

import (
	"encoding/hex"

	"github.com/veriloop/veriloop/shared/law"
	"github.com/veriloop/veriloop/shared/wire"
)

// A Matrix is all that a Paillier worker must know to serve a stage.
type Matrix struct {
	Name   string    `json:"name"`
	Digest string    `json:"digest"`
	Gains  [][]int64 `json:"gains"` // quantised
}

// Matrices returns each of the law's stages once.
func Matrices(l *law.Staged) (list []Matrix) {
	for _, stage := range l.Distinct() {
		gains := stage.Quantised()
		list = append(list, Matrix{stage.Name(), hex.EncodeToString(wire.LawDigest(gains)), gains})
	}
	return list
}

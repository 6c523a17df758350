package plant

import (
	"context"
	"errors"
	"time"

	"github.com/veriloop/veriloop/robot"
	"github.com/veriloop/veriloop/robot/plant/internal/dynamics"
)

// A Piece is an input that acts from so long after the tick, until the next piece.
type Piece = dynamics.Piece

// Piecewise is a simulation whose input may change any number of times in a period, as when
// several robots each set a part of it.
type Piecewise interface {
	robot.Simulated
	// ApplyPieces runs a period. The pieces are in order, and the first starts at the tick.
	ApplyPieces(ctx context.Context, pieces []Piece) error
}

// ApplyPieces implements [Piecewise].
func (p *Linear) ApplyPieces(_ context.Context, pieces []Piece) error { return p.advance(pieces...) }

// ApplyPieces implements [Piecewise].
func (p *ODE) ApplyPieces(_ context.Context, pieces []Piece) error {
	if err := checkPieces(pieces, p.dynamics.Inputs); err != nil {
		return err
	}
	return p.advance(pieces...)
}

// ApplyPieces implements [Piecewise]. The dead time adds to each piece's start.
func (p *Delayed) ApplyPieces(_ context.Context, pieces []Piece) error {
	if err := checkPieces(pieces, p.inputs); err != nil {
		return err
	}
	return p.model.advance(p.line.Advance(pieces)...)
}

func checkPieces(pieces []Piece, inputs int) error {
	if len(pieces) == 0 {
		return errors.New("a period needs an input")
	}
	for _, piece := range pieces {
		if err := checkInputs(piece.U, inputs); err != nil {
			return err
		}
	}
	return nil
}

// lateInput returns a period in which before acts for delay, and u for the rest.
func lateInput(before, u []float64, delay time.Duration) []Piece {
	return []Piece{{U: before}, {From: max(delay, 0), U: u}}
}

package robot

import (
	"context"
	"errors"
)

// A Plant's error may wrap one of these, and then ends nothing by itself.
var (
	// ErrBadSample is for Measure: y is missing, too old or not to be believed.
	// The period is a miss, and the error's text is its warning.
	ErrBadSample = errors.New("bad sample")
	// ErrUnreachable is for Apply: the device cannot be written just now. It
	// counts as a bad sample does.
	ErrUnreachable = errors.New("the device did not take its input")
)

// Operated is a Plant that people act on too.
type Operated interface {
	Plant
	// Operator returns what the last Measure found, even if y was bad.
	Operator() Operator
}

// Operator is what people have done to a plant.
type Operator struct {
	SetPoint []float64 // r, for Config.SetPointFromPlant; nil if there is none
	// Manual says that the operator has the machine. The loop then calls no
	// Apply, and Stop must write no input.
	Manual  bool
	Applied []float64 // what the actuator really does; nil if unknown
}

// A Source says where an input came from.
type Source string

// The sources.
const (
	FromCloud Source = "cloud" // a verified result
	FromLocal Source = "local" // the robot's own law
	FromHeld  Source = "held"  // the last input, again
	FromSafe  Source = "safe"
)

type sourceKey struct{}

// WithSource returns the ctx for a Plant.Apply of an input from that source.
func WithSource(ctx context.Context, s Source) context.Context {
	return context.WithValue(ctx, sourceKey{}, s)
}

// SourceOf returns the source of the input of the Plant.Apply that was given ctx.
// For any other ctx it is empty.
func SourceOf(ctx context.Context) Source {
	source, _ := ctx.Value(sourceKey{}).(Source)
	return source
}

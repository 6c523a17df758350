// Package bench times the stages of a verified step, in the real robot loop and
// the real evaluator, without a network.
package bench

import (
	"context"
	"errors"
	"math"
	"slices"
	"time"

	"github.com/veriloop/veriloop/cloud"
	"github.com/veriloop/veriloop/internal/lab"
	"github.com/veriloop/veriloop/internal/plan"
	"github.com/veriloop/veriloop/internal/scheme"
	"github.com/veriloop/veriloop/robot"
	"github.com/veriloop/veriloop/shared/law"
	"github.com/veriloop/veriloop/shared/wire"
)

// Stages are times a step, in milliseconds: medians, but the mean for Pads, which
// are made in batches.
type Stages struct {
	Pads    float64 `json:"pads_ms"`
	Encrypt float64 `json:"encrypt_ms"`
	Cloud   float64 `json:"cloud_ms"`
	Decrypt float64 `json:"decrypt_ms"`
	Verify  float64 `json:"verify_ms"`
	// Critical runs from measurement to actuation, and Step adds the pads.
	Critical float64 `json:"critical_path_ms"`
	Step     float64 `json:"step_ms"`

	// A step takes so many round trips, whose messages have so many bytes in all.
	RoundTrips   int `json:"round_trips"`
	RequestBytes int `json:"request_bytes"`
	ReplyBytes   int `json:"reply_bytes"`
	// GainBytes are sent once, before the first step, if the gains are hidden.
	GainBytes int `json:"gain_bytes"`
	// RosterReplyBytes are those of a team's reply after a member has started anew.
	RosterReplyBytes int `json:"roster_reply_bytes,omitempty"`
}

// leastSteps are measured however short the time.
const leastSteps = 3

// Measure runs the scenario's law under its scheme and checks for about the given
// time, on a plant that never moves. For a team, Cloud is a whole round, and Verify
// includes the unmasking.
func Measure(ctx context.Context, s *plan.Robot, budget time.Duration) (Stages, error) {
	if s.Team != nil {
		return measureTeam(ctx, s, budget)
	}
	key, err := s.Scheme.NewKey(ctx)
	if err != nil {
		return Stages{}, err
	}
	return measure(ctx, s, s.Checks, key, budget)
}

func measure(ctx context.Context, s *plan.Robot, checks robot.Checks, key *scheme.Key, budget time.Duration) (Stages, error) {
	l, err := atRest(s.Law)
	if err != nil {
		return Stages{}, err
	}
	evaluator, err := cloud.NewEvaluator(l.Distinct()...)
	if err != nil {
		return Stages{}, err
	}
	var out, counted Stages
	var encrypt, compute, decrypt, verify, critical []time.Duration
	var pads, inCloud time.Duration
	var began time.Time
	c := robot.Config{Staged: l, Scheme: s.Scheme.Name, Key: key, Period: time.Second, Checks: checks, OnStep: func(step robot.Step) {
		if step.K == 0 { // its pads were made before the run, and caches are cold
			began, out = time.Now(), counted
		} else {
			pads += step.Cost.Pads
			encrypt, compute, decrypt = append(encrypt, step.Cost.Encrypt), append(compute, inCloud), append(decrypt, step.Cost.Decrypt)
			verify, critical = append(verify, step.Cost.Verify), append(critical, step.Latency)
		}
		inCloud = 0
	}}
	result := lab.RunOffline(ctx, c, still(l.Shape().Measurements), func(request []byte) []byte {
		if len(critical) >= leastSteps && time.Since(began) > budget {
			return nil
		}
		start := time.Now()
		var reply []byte
		reply, err = evaluator.Answer(request)
		if inCloud += time.Since(start); began.IsZero() {
			counted.count(request, reply)
		}
		return reply
	})
	if result.Outcome != robot.Interrupted {
		err = errors.New(result.Reason)
	}
	if err := errors.Join(err, ctx.Err()); err != nil {
		return Stages{}, err
	}
	pads /= time.Duration(len(critical))
	out.Pads, out.Encrypt, out.Cloud = ms(pads), ms(median(encrypt)), ms(median(compute))
	out.Decrypt, out.Verify = ms(median(decrypt)), ms(median(verify))
	out.Critical, out.Step = ms(median(critical)), ms(median(critical)+pads)
	return out, nil
}

func (s *Stages) count(request, reply []byte) {
	if r, _ := wire.ParseRequest(request); r.Columns == nil {
		s.GainBytes += len(request)
	} else {
		s.RoundTrips, s.RequestBytes, s.ReplyBytes = s.RoundTrips+1, s.RequestBytes+len(request), s.ReplyBytes+len(reply)
	}
}

// atRest returns a law that costs what l does, but multiplies only zeros and keeps
// no state, so that no signal can grow or be undefined on a plant that never moves.
func atRest(l *law.Staged) (*law.Staged, error) {
	stages, shape := l.Stages(), l.Shape()
	return law.NewStaged(law.StagedSpec{Name: l.Name(), Shape: shape, Stages: stages, Recipe: func(in law.Signals, multiply law.Multiply) (law.Output, error) {
		// This is run for the time that it takes.
		_, _ = l.Step(in, func(_ int, stage *law.Law, _ []float64) ([]float64, error) {
			return make([]float64, stage.Shape().Results()), nil
		})
		for _, stage := range stages {
			if _, err := multiply(make([]float64, stage.Shape().Signals())); err != nil {
				return law.Output{}, err
			}
		}
		return law.Output{Next: in.XC, U: make([]float64, shape.Inputs)}, nil
	}})
}

func median(ds []time.Duration) time.Duration {
	slices.Sort(ds)
	return ds[len(ds)/2]
}

func ms(d time.Duration) float64 { return round(float64(d) / 1e6) }

func round(ms float64) float64 { return math.Round(ms*1e4) / 1e4 }

// still is a plant with that many measurements, all zero. The cost of a step
// does not depend on its signals.
type still int

func (n still) Measure(context.Context) ([]float64, error)                         { return make([]float64, n), nil }
func (still) Apply(context.Context, []float64) error                               { return nil }
func (still) ApplyLate(context.Context, []float64, []float64, time.Duration) error { return nil }
func (still) Stop() error                                                          { return nil }

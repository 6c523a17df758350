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
	"github.com/veriloop/veriloop/robot"
	"github.com/veriloop/veriloop/shared/law"
	"github.com/veriloop/veriloop/shared/paillier"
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

	RequestBytes int `json:"request_bytes"`
	ReplyBytes   int `json:"reply_bytes"`
}

// Measure runs the law for about the given time, on a plant that never moves.
func Measure(ctx context.Context, l *law.Staged, checks robot.Checks, key *paillier.PrivateKey, budget time.Duration) (Stages, error) {
	const leastSteps = 3
	evaluator, err := cloud.NewEvaluator(l.Distinct()...)
	if err != nil {
		return Stages{}, err
	}
	var s Stages
	var encrypt, compute, decrypt, verify, critical []time.Duration
	var pads time.Duration
	var began time.Time
	c := robot.Config{Staged: l, Key: key, Period: time.Second, Checks: checks, OnStep: func(step robot.Step) {
		if step.K == 0 { // its pads were made before the run, and caches are cold
			began, compute = time.Now(), nil
			return
		}
		pads += step.Cost.Pads
		encrypt, decrypt = append(encrypt, step.Cost.Encrypt), append(decrypt, step.Cost.Decrypt)
		verify, critical = append(verify, step.Cost.Verify), append(critical, step.Latency)
	}}
	result := lab.RunOffline(ctx, c, still(l.Shape().Measurements), func(request []byte) []byte {
		if len(critical) >= leastSteps && time.Since(began) > budget {
			return nil
		}
		start := time.Now()
		var reply []byte
		reply, err = evaluator.Answer(request)
		compute, s.RequestBytes, s.ReplyBytes = append(compute, time.Since(start)), len(request), len(reply)
		return reply
	})
	if result.Outcome != robot.Interrupted {
		err = errors.New(result.Reason)
	}
	if err := errors.Join(err, ctx.Err()); err != nil {
		return Stages{}, err
	}
	pads /= time.Duration(len(critical))
	s.Pads, s.Encrypt, s.Cloud = ms(pads), ms(median(encrypt)), ms(median(compute))
	s.Decrypt, s.Verify = ms(median(decrypt)), ms(median(verify))
	s.Critical, s.Step = ms(median(critical)), ms(median(critical)+pads)
	return s, nil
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

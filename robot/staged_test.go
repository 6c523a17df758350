package robot

import (
	"fmt"
	"math/big"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/veriloop/veriloop/shared/law"
	"github.com/veriloop/veriloop/shared/wire"
)

// stagedRig has the law u = 3·min(2·min(2·(r − y), 5), 7), in three stages.
func stagedRig(steps int) *rig {
	double, triple := must(law.NewStage("double", [][]float64{{2}}, 0, 0)), must(law.NewStage("triple", [][]float64{{3}}, 0, 0))
	r := newRig(steps)
	r.Law, r.Staged = nil, must(law.NewStaged(law.StagedSpec{
		Name: "clipped", Shape: law.Shape{References: 1, Measurements: 1, Inputs: 1}, Stages: []*law.Law{double, double, triple},
		Recipe: func(in law.Signals, multiply law.Multiply) (law.Output, error) {
			x := in.R[0] - in.Y[0]
			for _, limit := range []float64{5, 7, 100} {
				z, err := multiply([]float64{x})
				if err != nil {
					return law.Output{}, err
				}
				x = min(z[0], limit)
			}
			return law.Output{U: []float64{x}}, nil
		},
	}))
	return r
}

func (r *rig) requested() (names []string) {
	for _, request := range r.requests {
		names = append(names, fmt.Sprint(request.K, request.Law))
	}
	return names
}

func TestEachStageIsAnOrdinaryRequest(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := stagedRig(2)
		r.expect(t, r.run(t.Context()), Completed, 2, 0)
		if got := fmt.Sprint(r.requested(), r.applied, r.steps[1].K); got != "[0double 1double 2triple 3double 4double 5triple] [[12] [9.6]] 1" {
			t.Errorf("got %s", got)
		}
	})
}

func TestTamperingStopsAtItsStage(t *testing.T) {
	for stage := range 3 {
		inBubble(t, fmt.Sprint(stage), func(t *testing.T) {
			r := stagedRig(5)
			r.Checks.Decoys = 0
			r.at(uint64(3+stage), func(reply wire.Reply) {
				reply.Columns[0][0] = r.Key.Public().Shift(reply.Columns[0][0], big.NewInt(1))
				r.send(reply)
			})
			result := r.run(t.Context())
			r.expect(t, result, Tampered, 1, 0)
			if len(r.requests) != 3+stage+1 || *result.HaltedAt != 1 || !strings.HasPrefix(result.Reason, fmt.Sprintf("stage %d of 3: fingerprint", stage+1)) {
				t.Errorf("%+v after %v", result, r.requested())
			}
		})
	}
}

func TestStagesShareOneDeadline(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := stagedRig(1)
		r.cloud = func(reply wire.Reply) {
			delay := rigPeriod / 10
			if reply.K < 3 {
				delay = rigPeriod * 6 / 10
			}
			time.AfterFunc(delay, func() { r.send(reply) })
		}
		r.expect(t, r.run(t.Context()), Completed, 1, 1)
		if got := fmt.Sprint(r.requested(), r.applied); got != "[0double 1double 3double 4double 5triple] [[0] [12]]" {
			t.Errorf("got %s", got)
		}
	})
}

package robot

import (
	"context"
	"flag"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/veriloop/veriloop/shared/law"
	"github.com/veriloop/veriloop/shared/paillier"
	"github.com/veriloop/veriloop/shared/wire"
)

func TestMain(m *testing.M) {
	if flag.Set("rapid.seed", "1") != nil || flag.Set("rapid.nofailfile", "true") != nil {
		panic("rapid's flags have changed")
	}
	m.Run()
}

const rigPeriod = 100 * time.Millisecond

var testKey = sync.OnceValue(func() *paillier.PrivateKey { return must(paillier.GenerateKey(1024)) })

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// A rig is a plant, y⁺ = y + u/10, and a transport to a scripted cloud. Under
// synctest it needs neither a network nor a clock.
type rig struct {
	Config
	y       []float64
	applied [][]float64
	times   []time.Time // of each command
	stops   int
	late    int // commands after the stop
	measure func(context.Context) error
	stopErr error
	onStop  func()

	// cloud gets each honest reply, and delivers what it likes. Nil is honest.
	cloud    func(r wire.Reply)
	deliver  func([]byte)
	requests []wire.Request
	statuses []wire.Status
	steps    []Step
}

func newRig(steps int) *rig {
	return &rig{y: []float64{0}, Config: Config{
		Law: must(law.New(law.PI([][]float64{{2}}, [][]float64{{1}}, rigPeriod.Seconds()))), Key: testKey(),
		Period: rigPeriod, Steps: steps, Checks: Checks{Decoys: 1}, LinkTimeout: time.Second,
		Reference: func(step int) []float64 { return []float64{float64(step + 1)} },
	}}
}

func (r *rig) run(ctx context.Context) Result {
	r.OnStep = func(s Step) { r.steps = append(r.steps, s) }
	return Run(ctx, r.Config, r, r)
}

func (r *rig) Measure(ctx context.Context) ([]float64, error) {
	if r.measure != nil {
		return r.y, r.measure(ctx)
	}
	return r.y, nil
}

func (r *rig) Apply(_ context.Context, u []float64) error {
	r.applied, r.late = append(r.applied, slices.Clone(u)), r.late+r.stops
	r.times = append(r.times, time.Now())
	r.y[0] += u[0] / 10
	return nil
}

func (r *rig) Stop() error {
	r.stops++
	if r.onStop != nil {
		r.onStop()
	}
	return r.stopErr
}

func (r *rig) Listen(_ context.Context, deliver func([]byte)) error {
	r.deliver = deliver
	return nil
}

func (r *rig) Send(payload []byte) {
	req := must(wire.ParseRequest(payload))
	r.requests = append(r.requests, req)
	stage := r.Law
	if r.Staged != nil {
		stage = r.Staged.Stages()[req.K%uint64(len(r.Staged.Stages()))]
	}
	reply := wire.Reply{Header: req.Header, Columns: must(paillier.NewMatrix(stage.Quantised()).Apply(r.Key.Public(), req.Columns))}
	if r.cloud == nil {
		r.send(reply)
	} else {
		r.cloud(reply)
	}
}

func (r *rig) send(reply wire.Reply) { r.deliver(reply.Marshal()) }

// at makes the cloud honest except for request k.
func (r *rig) at(k uint64, instead func(wire.Reply)) {
	r.cloud = func(reply wire.Reply) {
		if reply.K == k {
			instead(reply)
		} else {
			r.send(reply)
		}
	}
}

func (r *rig) Announce(s wire.Status) { r.statuses = append(r.statuses, s) }

func (r *rig) expect(t *testing.T, got Result, outcome Outcome, steps, missed int) {
	t.Helper()
	if got.Outcome != outcome || got.Steps != steps || got.Missed != missed {
		t.Errorf("got %+v; want %s after %d steps and %d misses", got, outcome, steps, missed)
	}
	if r.stops != 1 || r.late != 0 {
		t.Errorf("the plant got %d stops, and %d commands after one", r.stops, r.late)
	}
	if last := r.statuses[len(r.statuses)-1]; last.State != string(outcome) {
		t.Errorf("the last status is %+v", last)
	}
}

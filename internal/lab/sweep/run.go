package sweep

import (
	"cmp"
	"context"
	"io"
	"math"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/veriloop/veriloop/internal/lab"
	"github.com/veriloop/veriloop/internal/record"
	"github.com/veriloop/veriloop/internal/results/figure"
	"github.com/veriloop/veriloop/internal/scheme"
	"github.com/veriloop/veriloop/robot"
)

// A result is one finished run.
type result struct {
	record.Robot
	metrics []record.Metric
	index   int // among all runs
	y, u    sizes
	length  time.Duration // of the controlled part
	trace   *trace        // of a few runs only
}

// A trace is the first output over time, with its reference if it has one.
type trace struct {
	y, r     []figure.Point
	attackAt float64 // in seconds
}

// Results are the runs of a study that finished, in order.
type Results struct {
	*Study
	finished []result
}

// Finished returns how many runs did.
func (r Results) Finished() int { return len(r.finished) }

// Run simulates on every core, counts finished runs in done, and writes their rows
// to w in order, as soon as it can. If ctx ends or a run cannot begin, it still
// writes and returns every run that finished.
func (s *Study) Run(ctx context.Context, w io.Writer, done *atomic.Int64) (Results, error) {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	var next atomic.Int64
	var workers sync.WaitGroup
	finished, keys := make(chan result), keyring{keys: map[int][]*scheme.Key{}}
	for range runtime.GOMAXPROCS(0) {
		workers.Go(func() {
			for i := int(next.Add(1)) - 1; i < s.Runs() && ctx.Err() == nil; i = int(next.Add(1)) - 1 {
				if r, err := s.simulate(ctx, i, &keys); err != nil {
					cancel(err)
				} else if r.Outcome != robot.Interrupted {
					finished <- r
				}
			}
		})
	}
	go func() {
		workers.Wait()
		close(finished)
	}()

	results, rows, written := Results{Study: s}, s.newRows(w), 0
	for r := range finished {
		done.Add(1)
		at, _ := slices.BinarySearchFunc(results.finished, r, func(a, b result) int { return a.index - b.index })
		results.finished = slices.Insert(results.finished, at, r)
		for ; written < len(results.finished) && results.finished[written].index == written; written++ {
			rows.add(results.finished[written])
		}
		if err := rows.Error(); err != nil {
			cancel(err)
		}
	}
	for _, r := range results.finished[written:] {
		rows.add(r)
	}
	if err := rows.Error(); err != nil || results.Finished() == s.Runs() {
		return results, err
	}
	return results, cmp.Or(context.Cause(ctx), context.Canceled)
}

// A keyring makes one key of each length for each cloud. No key changes a result.
type keyring struct {
	mu   sync.Mutex
	keys map[int][]*scheme.Key
}

func (k *keyring) lend(ctx context.Context, run *lab.Run) error {
	k.mu.Lock()
	defer k.mu.Unlock()
	s := run.Scenario.Representative().Scheme
	for len(k.keys[s.KeyBits]) < run.Scenario.Clouds {
		key, err := s.NewKey(ctx)
		if err != nil {
			return err
		}
		k.keys[s.KeyBits] = append(k.keys[s.KeyBits], key)
	}
	run.Keys = k.keys[s.KeyBits]
	return nil
}

func (s *Study) seed(index int) uint64 { return s.Seed + uint64(index%s.Repeat) }

func (s *Study) simulate(ctx context.Context, index int, keys *keyring) (result, error) {
	run, err := s.load(s.combination(index))
	if err == nil {
		err = keys.lend(ctx, &run)
	}
	if err != nil {
		return result{}, err
	}
	run.Seed, run.Effect = s.seed(index), true
	summary, f, err := run.Simulate(ctx)
	if err != nil {
		return result{}, err
	}
	r := result{Robot: summary.Overall(), index: index}
	for _, m := range summary.Metrics {
		m.Course = nil // which thousands of runs must not keep
		r.metrics = append(r.metrics, m)
	}
	for _, own := range summary.Robots {
		r.length = max(r.length, time.Duration(own.Steps+own.Missed)*run.Scenario.Period)
	}
	r.y = s.outputs.measure(f, outputNames, func(s record.Sample) []float64 { return s.Y })
	r.u = s.inputs.measure(f, inputNames, func(s record.Sample) []float64 { return s.U })
	if index%s.Repeat == 0 && slices.Contains(s.traced, s.combination(index)) {
		r.trace = &trace{attackAt: record.Seconds(run.Attack.From, run.Scenario.Period)}
		for _, sample := range f.Members[0].Trace.View().Thinned(1000) {
			t := record.Seconds(sample.K, run.Scenario.Period)
			y := sample.Y[0]
			if sample.BadSample {
				y = math.NaN()
			}
			r.trace.y = append(r.trace.y, figure.Point{X: t, Y: y})
			if sample.Tracks() {
				r.trace.r = append(r.trace.r, figure.Point{X: t, Y: sample.Goal()[0]})
			}
		}
	}
	return r, nil
}

// pickTraced returns the combinations whose first run is drawn over time. Of many, those
// are an even choice along the charts' axis, with the first value of every other.
func (s *Study) pickTraced() (combinations []int) {
	const most = 6
	count, stride := s.combinations, 1
	if along := s.across(); count > most {
		count = len(s.Axes[along].Values)
		for _, a := range s.Axes[along+1:] {
			stride *= len(a.Values)
		}
	}
	n := min(count, most)
	for i := range n {
		combinations = append(combinations, i*(count-1)/max(n-1, 1)*stride)
	}
	return combinations
}

package sim

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/veriloop/veriloop/internal/control/matrix"
	"github.com/veriloop/veriloop/internal/files/text"
	"github.com/veriloop/veriloop/internal/plan"
	"github.com/veriloop/veriloop/robot"
	"github.com/veriloop/veriloop/robot/plant"
)

// A world runs a plant that several robots share. It advances once every part that is open
// has been given its input, so each robot's next measurement waits for the slowest.
type world struct {
	ctx   context.Context // of the run
	plant plant.Piecewise
	safe  []float64

	mu      sync.Mutex
	parts   int // that are open
	pending int // of those, the ones that have yet to give an input
	now     *moment
	before  []float64 // each input at the coming period's tick
	changes []change  // in the coming period
}

// A moment is the world at one tick.
type moment struct {
	reached chan struct{} // closed once y and err are set
	y       []float64
	err     error
	next    *moment
}

// A change sets some inputs, so long after the tick.
type change struct {
	at     time.Duration
	inputs []int
	u      []float64
}

// openWorld opens the world of r, which has a part of one.
func openWorld(ctx context.Context, r *plan.Robot, o plan.Opening) (*world, error) {
	described := r.Plant.Part.World
	whole := &plan.Robot{ID: "world", Period: r.Period, Plant: described.Plant, Experiment: r.Experiment}
	whole.SafeInput, whole.Experiment.Chance = described.SafeInput, described.Chance
	p, err := whole.Plant.Open(ctx, whole, o)
	if err != nil {
		return nil, fmt.Errorf("the world: %w", err)
	}
	w := &world{ctx: ctx, plant: p.(plant.Piecewise), safe: described.SafeInput, before: slices.Clone(described.SafeInput)} // every type of world is one
	w.now = &moment{next: &moment{reached: make(chan struct{})}}
	w.reach(nil)
	return w, nil
}

// reach measures the next moment, unless the way to it has failed.
func (w *world) reach(err error) {
	m := w.now.next
	w.now.next, w.now = nil, m
	m.err = err
	if err == nil {
		m.y, m.err = w.plant.Measure(w.ctx)
	}
	m.next = &moment{reached: make(chan struct{})}
	close(m.reached)
}

// advanceIfDue runs the period once no part is pending, and one has given an input.
func (w *world) advanceIfDue() {
	if w.pending > 0 || w.changes == nil {
		return
	}
	slices.SortStableFunc(w.changes, func(a, b change) int { return cmp.Compare(a.at, b.at) })
	pieces := []plant.Piece{{U: w.before}}
	for _, c := range w.changes {
		if last := pieces[len(pieces)-1]; c.at > last.From {
			pieces = append(pieces, plant.Piece{From: c.at, U: slices.Clone(last.U)})
		}
		scatter(pieces[len(pieces)-1].U, c.inputs, c.u)
	}
	w.pending, w.before, w.changes = w.parts, slices.Clone(w.safe), nil
	w.reach(w.plant.ApplyPieces(robot.WithSource(w.ctx, robot.FromCloud), pieces))
}

func scatter(whole []float64, places []int, values []float64) {
	for i, place := range places {
		whole[place] = values[i]
	}
}

// A part is one robot's plant in a world.
type part struct {
	*plan.Part
	world   *world
	at      *moment   // that it measures next
	seen    []float64 // the world's outputs at its last measurement
	stopped bool
}

// join returns a new part, unless the world has ended.
func (w *world) join(described *plan.Part, first bool) *part {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.parts == 0 && !first {
		return nil
	}
	w.parts, w.pending = w.parts+1, w.pending+1
	return &part{Part: described, world: w, at: w.now}
}

func (p *part) Measure(ctx context.Context) ([]float64, error) {
	select {
	case <-p.at.reached:
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	p.seen = p.at.y
	if p.at.err != nil {
		return nil, fmt.Errorf("the world: %w", p.at.err)
	}
	return matrix.Pick(p.at.y, p.Y), nil
}

func (p *part) Apply(ctx context.Context, u []float64) error { return p.ApplyLate(ctx, u, u, 0) }

func (p *part) ApplyLate(_ context.Context, before, u []float64, delay time.Duration) error {
	w := p.world
	w.mu.Lock()
	defer w.mu.Unlock()
	if p.stopped || p.at != w.now || len(before) != len(p.U) || len(u) != len(p.U) {
		return fmt.Errorf("a part of a world takes its %s once after each measurement", text.Count(len(p.U), "input"))
	}
	scatter(w.before, p.U, before)
	w.changes = append(w.changes, change{delay, p.U, slices.Clone(u)})
	p.at = w.now.next
	w.pending--
	w.advanceIfDue()
	return nil
}

// Stop leaves the part's inputs safe from the next tick on. The last part stops the world.
func (p *part) Stop() error {
	w := p.world
	w.mu.Lock()
	defer w.mu.Unlock()
	if p.stopped {
		return nil
	}
	p.stopped = true
	w.parts--
	if p.at == w.now {
		w.pending--
	}
	w.advanceIfDue()
	if w.parts == 0 {
		return w.plant.Stop()
	}
	return nil
}

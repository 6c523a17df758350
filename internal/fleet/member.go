package fleet

import (
	"context"
	"errors"
	"fmt"
	"os"
	"sync/atomic"

	"github.com/veriloop/veriloop/internal/files"
	"github.com/veriloop/veriloop/internal/latch"
	"github.com/veriloop/veriloop/internal/record"
	"github.com/veriloop/veriloop/internal/scenario"
	"github.com/veriloop/veriloop/internal/scheme"
	"github.com/veriloop/veriloop/robot"
	"github.com/veriloop/veriloop/shared/wire"
)

// A Member is one robot of a fleet. Its methods are safe while it runs.
type Member struct {
	ID       string
	Scenario *scenario.Scenario
	Keys     []*scheme.Key // for each cloud; one that is nil or missing is made afresh
	Trace    *record.Trace

	fleet   *Fleet
	bans    bans
	csv     *record.CSV // or nil
	account account
	detour  detour
	latch   *latch.Latch // or nil
	held    bool
	request sample
	result  atomic.Pointer[robot.Result]
}

// Result returns how the member's run ended, or nil if it has not.
func (m *Member) Result() *robot.Result { return m.result.Load() }

// Request returns a recent request of the member, as the cloud sees it. While it is
// called every few seconds, that is the latest.
func (m *Member) Request() []byte { return m.request.get() }

// State returns the member's state in the words of its status topic.
func (m *Member) State() string {
	if r := m.Result(); r != nil {
		return string(r.Outcome)
	}
	switch latest, begun := m.Trace.Latest(); {
	case !begun || latest.Verdict == robot.StepMissed:
		return wire.StateWaiting
	case latest.Verdict == robot.StepLocal:
		return wire.StateLocal
	case latest.Verdict == robot.StepManual:
		return wire.StateManual
	}
	return wire.StateRunning
}

func (m *Member) openCSV(folder files.Folder, o Options) error {
	path := folder.Path(m.ID + ".csv")
	f, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, files.Public)
	if err != nil {
		return err
	}
	s := m.Scenario
	states := len(s.Plant.X0)
	if s.Plant.Wheeled() {
		states = 3
	} else if states == 0 {
		states = record.StatesOfFirstRow // a program may give one
	}
	var rows record.File = f
	if o.Rows != nil {
		rows = o.Rows(f)
	}
	columns := record.Columns{Shape: s.Law.Shape(), PlantStates: states, Wheels: s.Plant.KnowsWheels(), Cloud: len(m.fleet.Clouds) > 1}
	m.csv = record.NewCSV(rows, columns, s.Period, func(err error) {
		o.Log.Error("cannot write results; control goes on, and rows are kept back", "robot", m.ID, "error", err)
	})
	return nil
}

func (m *Member) closeCSV() error {
	if m.csv == nil {
		return nil
	}
	if err := m.csv.Close(); err != nil {
		return fmt.Errorf("%s.csv: %w", m.ID, err)
	}
	return nil
}

func failed(ctx context.Context, err error) robot.Result {
	if ctx.Err() != nil {
		return robot.Result{Outcome: robot.Interrupted}
	}
	return robot.Result{Outcome: robot.Failed, Reason: err.Error()}
}

func (m *Member) run(ctx context.Context, c robot.Config, o Options) robot.Result {
	c.Simulation = m.Scenario.Experiment.Simulation(m.ID, len(m.fleet.Clouds)-1, m.detour.of)
	plant, err := m.Scenario.Open(ctx, m.ID, o.Stderr)
	if err != nil {
		return failed(ctx, err)
	}
	twin, err := m.newTwin(ctx)
	if err != nil {
		return failed(ctx, errors.Join(fmt.Errorf("starting the twin: %w", err), plant.Stop()))
	}
	defer twin.stop()
	m.watch(ctx, &c, twin, o)
	defer m.lookBack(ctx, plant)
	return m.latched(c, o.Log, func(c robot.Config) robot.Result { return m.connected(ctx, c, plant, o.Log) })
}

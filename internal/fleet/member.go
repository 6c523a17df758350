package fleet

import (
	"context"
	"errors"
	"fmt"
	"os"
	"sync/atomic"

	"github.com/veriloop/veriloop/internal/files"
	"github.com/veriloop/veriloop/internal/fleet/pacing"
	"github.com/veriloop/veriloop/internal/fleet/watch"
	"github.com/veriloop/veriloop/internal/latch"
	"github.com/veriloop/veriloop/internal/plan"
	"github.com/veriloop/veriloop/internal/record"
	"github.com/veriloop/veriloop/internal/scheme"
	"github.com/veriloop/veriloop/robot"
	"github.com/veriloop/veriloop/shared/wire"
)

// A Member is one robot of a fleet. Its methods are safe while it runs.
type Member struct {
	ID    string
	Plan  *plan.Robot
	Keys  []*scheme.Key // for each cloud; one that is nil or missing is made afresh
	Trace *record.Trace

	fleet      *Fleet
	bans       bans
	skipped    []uint      // replies of each cloud; only the loop uses it
	csv        *record.CSV // or nil
	watch      *watch.Robot
	withheld   withheldReply
	latch      *latch.Latch // or nil
	held       bool
	request    requestCopy
	versions   versions
	comparison *comparison // nil unless this is the unattacked run
	outages    outageLog
	realTime   bool // its rows have the time of day
	result     atomic.Pointer[robot.Result]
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
	m.realTime = !o.Fast
	var rows record.File = f
	if o.Rows != nil {
		rows = o.Rows(f)
	}
	m.csv = record.NewCSV(rows, m.columns(m.Plan), m.Plan.Period, func(err error) {
		o.Log.Error("cannot write results; control goes on, and rows are kept back", "robot", m.ID, "error", err)
	})
	return nil
}

func (m *Member) columns(s *plan.Robot) record.Columns {
	states := len(s.Plant.X0)
	if s.Plant.Wheeled() {
		states = 3
	} else if states == 0 {
		states = record.StatesOfFirstRow // a program may give one
	}
	columns := record.Columns{Shape: s.Law.Shape(), PlantStates: states, Wheels: s.Plant.KnowsWheels(), Cloud: len(m.fleet.Clouds) > 1, Team: s.Team != nil}
	for _, name := range s.Recorded {
		columns.Recorded = append(columns.Recorded, name.Entries()...)
	}
	columns.RealTime = m.realTime
	return columns
}

func (m *Member) closeCSV() error {
	if m.csv == nil {
		return nil
	}
	if err := m.csv.CloseAmong(len(m.fleet.Members)); err != nil {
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

func (m *Member) run(ctx context.Context, schedule pacing.Schedule, o Options) robot.Result {
	plant, err := m.fleet.plants.Open(ctx, m.Plan, plan.Opening{Stderr: o.Stderr, Twin: o.twin})
	if err != nil {
		if o.Deployed && ctx.Err() == nil {
			m.announceFailedStart(ctx, o.Release)
		}
		return failed(ctx, err)
	}
	if err := m.watch.Start(ctx, plant, o.Referee); err != nil {
		return failed(ctx, errors.Join(err, plant.Stop()))
	}
	defer m.watch.LookBack(ctx)
	connected, err := m.connect()
	if err != nil {
		return failed(ctx, errors.Join(err, plant.Stop()))
	}
	stored := m.keepState(o.Log)
	c, first := m.config(ctx, connected, stored, schedule, o), connected.transports[0]
	if o.Attacker != nil && c.Team != nil {
		first = m.makeDishonest(&c, first, o.Attacker)
	}
	schedule.AwaitTurn(ctx)
	result := robot.Run(ctx, c, plant, first)
	result = m.hangUp(connected, result)
	m.holdAfter(result)
	stored.close()
	return result
}

// end makes the robot's end known to all who might wait for it.
func (m *Member) end(result robot.Result) {
	for _, cloud := range m.fleet.Clouds {
		cloud.leave(m.ID)
	}
	m.watch.End()
	m.result.Store(&result)
	m.endComparison()
}

// sumUp returns the member's part of the summary.
func (m *Member) sumUp(result robot.Result, o Options) record.Robot {
	v := m.Trace.View()
	r := record.NewRobot(m.ID, result, v)
	r.Held, r.Unverified, r.Clouds = m.held, m.Plan.Checks.Off, m.Clouds(v)
	for i := range r.Outputs {
		r.Outputs[i].Name, r.Outputs[i].Unit = m.Plan.Names.Y[i].Label, m.Plan.Names.Y[i].Unit
	}
	if o.Referee {
		r.WrongInputs = &v.Wrong
	}
	r.Attack = o.attackOn(m.ID)
	if r.Attack != nil && (len(v.Samples) == 0 || v.Samples[len(v.Samples)-1].K < r.Attack.From) {
		r.Attack = nil
	}
	return r
}

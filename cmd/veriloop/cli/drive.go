package cli

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"math"
	"os"
	"slices"
	"time"

	"github.com/spf13/cobra"
	"go.uber.org/fx"

	"github.com/veriloop/veriloop/cmd/veriloop/cli/internal/wiring"
	"github.com/veriloop/veriloop/internal/files"
	"github.com/veriloop/veriloop/internal/fleet"
	"github.com/veriloop/veriloop/internal/latch"
	"github.com/veriloop/veriloop/internal/plan"
	"github.com/veriloop/veriloop/internal/record"
	"github.com/veriloop/veriloop/internal/results/dashboard"
	"github.com/veriloop/veriloop/internal/results/keep"
	"github.com/veriloop/veriloop/internal/results/report"
	"github.com/veriloop/veriloop/robot"
)

// lastLook is how long an open dashboard gets to fetch how the run ended.
const lastLook = 500 * time.Millisecond

// driveFlags are what `run` and `robot` share.
type driveFlags struct {
	steps      int
	fast, json bool
	out, http  string
	stateDir   string
}

func (d *driveFlags) bind(cmd *cobra.Command) {
	f := cmd.Flags()
	f.IntVar(&d.steps, "steps", 0, "end after `N` verified or local steps (default: as the scenario says)")
	f.BoolVar(&d.fast, "fast", false, "start each step as soon as the last is verified")
	f.StringVar(&d.out, "out", "", "write results to this `DIR` (default: a new folder under runs/)")
	f.BoolVar(&d.json, "json", false, "print only the summary, as JSON")
	f.StringVar(&d.http, "http", "", "serve the dashboard, /metrics and /healthz on this `ADDR`")
	f.StringVar(&d.stateDir, "state-dir", "", "keep tamper stops, holds and bans in this `DIR` until they are reset, and the state for resume")
	cmd.ValidArgsFunction = completeScenario
}

// load reads the scenario, and applies the flags to it.
func (d *driveFlags) load(a *app, cmd *cobra.Command, args []string) (*plan.Plan, error) {
	if cmd.Flags().Changed("steps") {
		if err := inRange("steps", d.steps, 1, math.MaxInt32); err != nil {
			return nil, err
		}
		a.assignments = append(a.assignments, fmt.Sprint("steps=", d.steps))
	}
	return a.loadScenario(args)
}

func (d *driveFlags) checkFast(s *plan.Robot) error {
	if d.fast && s.Plant.IsDevice() {
		return usagef("--fast is for simulations: a real %s moves in real time", s.Plant.Type)
	}
	return nil
}

// A drive is a fleet about to run.
type drive struct {
	driveFlags
	fleet   *fleet.Fleet
	options fleet.Options
	parts   [][]fx.Option // for each of the fleet's clouds, among them its Uplink
	log     *slog.Logger
	keep    *keep.Config // nil for a fleet
	follow  *following   // or nil
}

// arm refuses to start a robot that needs a reset.
func (d drive) arm() error {
	if d.stateDir == "" {
		return nil
	}
	switch err := d.fleet.Arm(d.stateDir, d.log); {
	case errors.Is(err, latch.ErrStopped):
		return &exitError{exitTampered, err}
	case errors.Is(err, latch.ErrHeld):
		return &exitError{exitHeld, err}
	case err != nil:
		return usagef("--state-dir: %w", err)
	}
	return nil
}

func (d drive) warnings(command string) (warnings []string) {
	s := d.fleet.Plan.Representative()
	if !s.Plant.Simulated && os.Getpid() == 1 {
		warnings = append(warnings, "this is a container's first process, so if it dies nothing is left to stop the plant: start it as `veriloop supervise "+command+" …`")
	}
	if d.stateDir == "" && s.Holds {
		warnings = append(warnings, "without --state-dir nothing holds this plant after a bad ending, and the next start would assume that it is where it began")
	}
	if d.stateDir == "" && s.Resume > 0 {
		warnings = append(warnings, "without --state-dir no state is stored, so resume has no effect")
	}
	if d.stateDir == "" && !s.Plant.Simulated && s.Tampering.Bans(len(d.parts)) {
		warnings = append(warnings, "without --state-dir a ban ends with this process, and the next start would trust that cloud again")
	}
	return append(warnings, d.fleet.Plan.Warnings...)
}

// start starts the parts of each cloud, and the process's own with the first.
func (d drive) start(own ...fx.Option) (stop func(), err error) {
	var stops []func()
	stopAll := func() {
		for _, stop := range slices.Backward(stops) {
			stop()
		}
	}
	for i, parts := range slices.Backward(d.parts) {
		var uplink *wiring.Uplink
		parts = append(parts, fx.Populate(&uplink))
		if i == 0 {
			parts = append(parts, own...)
		}
		stop, err := start(d.log, parts...)
		if err != nil {
			stopAll()
			return nil, err
		}
		stops = append(stops, stop)
		d.fleet.Clouds[i].Link = uplink.Config
	}
	return stopAll, nil
}

func (a *app) drive(cmd *cobra.Command, d drive) error {
	ctx := cmd.Context()
	cleanly := false
	defer func() { d.fleet.Disarm(cleanly, d.log) }()
	if err := d.arm(); err != nil {
		return err
	}
	if !d.fleet.Plan.Simulated() {
		var uncatch context.CancelFunc
		ctx, uncatch = untilSuspended(ctx)
		defer uncatch()
	}
	for _, w := range d.warnings(cmd.Name()) {
		a.tell(slog.LevelWarn, w)
	}
	board := dashboard.New(d.fleet, d.options.Attacker, d.http)
	stop, err := d.start(wiring.Fleet(d.fleet), followed(d.follow),
		wiring.HTTP(d.http, board, func(url string) { a.tell(slog.LevelInfo, "the dashboard is at "+url) }))
	if err != nil {
		return err
	}
	defer stop()

	o := d.options
	o.Fast, o.Log, o.Stderr, o.Release = d.fast, d.log, plantLog{a.stderr}, release()
	folder, err := files.OpenFolder(d.out, append(d.fleet.Files(), record.SummaryFile, report.File, record.RerunFolder)...)
	if err != nil {
		return usage(err)
	}
	rerunErr := saveRerun(cmd, folder, d.fleet.Plan)
	if d.keep != nil {
		d.keep.Dir = string(folder)
		keeper := keep.Start(*d.keep)
		defer keeper.Close()
		o.Rows = keeper.Rows
	}
	if err := d.fleet.OpenFiles(folder, o); err != nil {
		return usage(err)
	}

	if d.follow != nil {
		d.follow.feedRobot(d.fleet.Members[0], folder)
		defer d.follow.start(ctx)()
	}

	hide := a.showProgress(false, func() string { return progressOf(d.fleet) })
	summary, saveErr := d.fleet.Run(ctx, o)
	hide()
	finished := time.Now()
	summary.Veriloop, summary.Command = release(), a.command()
	data, err := files.JSON(summary)
	if err != nil {
		return err
	}
	saveErr = errors.Join(saveErr, rerunErr, folder.Save(record.SummaryFile, data), report.Write(folder, d.fleet, summary))
	if d.json {
		a.explain(summary)
	} else {
		data = []byte(describe(d.fleet.Plan, summary, folder))
	}
	if _, err = a.stdout.Write(data); errors.Is(err, errUnread) {
		err = nil // the summary is saved
	}
	if board.Watched() {
		time.Sleep(lastLook - time.Since(finished))
	}
	saveErr = errors.Join(saveErr, err)
	cleanly = saveErr == nil && summary.Count(robot.Completed)+summary.Count(robot.Interrupted) == len(summary.Robots)
	return verdict(summary, saveErr)
}

// explain puts why robots stopped on standard error, where people look for it.
func (a *app) explain(s record.Summary) {
	if s.Worst().Wrong() > 0 {
		a.tell(slog.LevelWarn, s.Sentence())
	}
	for _, r := range s.Robots {
		if r.Reason != "" || r.Banned() > 0 || r.Skipped() > 0 {
			a.tell(slog.LevelError, r.Sentence())
		}
	}
	for _, w := range s.Worst().Warnings {
		a.tell(slog.LevelWarn, w)
	}
}

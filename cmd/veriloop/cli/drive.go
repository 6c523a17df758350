package cli

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"math"
	"os"
	"time"

	"github.com/spf13/cobra"
	"go.uber.org/fx"

	"github.com/veriloop/veriloop/cmd/veriloop/cli/internal/wiring"
	"github.com/veriloop/veriloop/internal/files"
	"github.com/veriloop/veriloop/internal/fleet"
	"github.com/veriloop/veriloop/internal/latch"
	"github.com/veriloop/veriloop/internal/record"
	"github.com/veriloop/veriloop/internal/results/dashboard"
	"github.com/veriloop/veriloop/internal/results/keep"
	"github.com/veriloop/veriloop/internal/results/report"
	"github.com/veriloop/veriloop/internal/scenario"
	"github.com/veriloop/veriloop/robot"
	"github.com/veriloop/veriloop/shared/wire"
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
	f.IntVar(&d.steps, "steps", 0, "end after `N` verified steps (default: the scenario's)")
	f.BoolVar(&d.fast, "fast", false, "start each step as soon as the last is verified")
	f.StringVar(&d.out, "out", "", "write results to this `DIR` (default: a new folder under runs/)")
	f.BoolVar(&d.json, "json", false, "print only the summary, as JSON")
	f.StringVar(&d.http, "http", "", "serve the dashboard, /metrics and /healthz on this `ADDR`")
	f.StringVar(&d.stateDir, "state-dir", "", "record a tamper stop or a hold in this `DIR`, and refuse to start until it is reset")
	cmd.ValidArgsFunction = completeScenario
}

// load reads the scenario, and applies the flags to it.
func (d *driveFlags) load(a *app, cmd *cobra.Command, args []string) (*scenario.Scenario, error) {
	if cmd.Flags().Changed("steps") {
		if err := inRange("steps", d.steps, 1, math.MaxInt32); err != nil {
			return nil, err
		}
		a.assignments = append(a.assignments, fmt.Sprint("steps=", d.steps))
	}
	s, err := a.loadScenario(args)
	if err == nil && d.fast && s.Plant.Device() {
		return nil, usagef("--fast is for simulations: a real %s moves in real time", s.Plant.Type)
	}
	return s, err
}

// A drive is a fleet about to run.
type drive struct {
	driveFlags
	fleet   *fleet.Fleet
	options fleet.Options
	parts   []fx.Option // among them the Uplink
	log     *slog.Logger
	keep    *keep.Config // nil for a fleet
}

// arm refuses to start a robot that needs a reset.
func (d drive) arm() error {
	if d.stateDir == "" {
		return nil
	}
	switch err := d.fleet.Arm(d.stateDir); {
	case errors.Is(err, latch.ErrStopped):
		return &exitError{exitTampered, err}
	case errors.Is(err, latch.ErrHeld):
		return &exitError{exitHeld, err}
	case err != nil:
		return usagef("--state-dir: %w", err)
	}
	return nil
}

func (a *app) drive(cmd *cobra.Command, d drive) error {
	ctx := cmd.Context()
	cleanly := false
	defer func() { d.fleet.Disarm(cleanly, d.log) }()
	if err := d.arm(); err != nil {
		return err
	}
	if s := d.fleet.Scenario; !s.Plant.Simulated() {
		var uncatch context.CancelFunc
		ctx, uncatch = untilSuspended(ctx)
		defer uncatch()
		if os.Getpid() == 1 {
			a.tell(slog.LevelWarn, "this is a container's first process, so if it dies nothing is left to stop the plant: start it as `veriloop supervise "+cmd.Name()+" …`")
		}
		if s.Holds && d.stateDir == "" {
			a.tell(slog.LevelWarn, "without --state-dir nothing holds this plant after a bad ending, and the next start would assume that it is where it began")
		}
	}
	for _, w := range d.fleet.Scenario.Warnings {
		a.tell(slog.LevelWarn, w)
	}
	board := dashboard.New(d.fleet, d.options.Attacker, d.http)
	var uplink *wiring.Uplink
	stop, err := start(d.log, append(d.parts, fx.Populate(&uplink), wiring.Health(func() error { return health(d.fleet) }),
		wiring.HTTP(d.http, board, func(url string) { a.tell(slog.LevelInfo, "the dashboard is at "+url) }))...)
	if err != nil {
		return err
	}
	defer stop()

	o := d.options
	o.Link, o.Fast, o.Log, o.Stderr = uplink.Config, d.fast, d.log, plantLog{a.stderr}
	folder, err := files.OpenFolder(d.out, append(d.fleet.Files(), record.SummaryFile, report.File, record.RerunFolder)...)
	if err != nil {
		return usage(err)
	}
	rerunErr := saveRerun(cmd, folder, d.fleet.Scenario)
	if d.keep != nil {
		d.keep.Dir = string(folder)
		keeper := keep.Start(*d.keep)
		defer keeper.Close()
		o.Rows = keeper.Rows
	}
	if err := d.fleet.OpenFiles(folder, o); err != nil {
		return usage(err)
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
		data = []byte(describe(d.fleet.Scenario, summary, folder))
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
		if r.Reason != "" {
			a.tell(slog.LevelError, r.Sentence())
		}
	}
	for _, w := range s.Worst().Warnings {
		a.tell(slog.LevelWarn, w)
	}
}

// health fails unless some robot is moving.
func health(f *fleet.Fleet) error {
	for _, m := range f.Members {
		if m.State(m.Trace.View()) == wire.StateRunning {
			return nil
		}
	}
	return errors.New("no robot is running")
}

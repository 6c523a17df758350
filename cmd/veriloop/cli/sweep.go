package cli

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"slices"
	"strings"
	"sync/atomic"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/veriloop/veriloop/internal/files"
	"github.com/veriloop/veriloop/internal/files/text"
	"github.com/veriloop/veriloop/internal/lab/sweep"
	"github.com/veriloop/veriloop/internal/record"
	"github.com/veriloop/veriloop/internal/results/report"
)

type sweepFlags struct {
	sweep.Plan
	vary, labels []string
	out          string
}

func (a *app) sweepCommand() *cobra.Command {
	var s sweepFlags
	cmd := &cobra.Command{
		Use:   "sweep SCENARIO --vary KEY.PATH=A,B,…",
		Short: "Simulate every combination of some values",
		Long: fmt.Sprintf(`Simulate a scenario for every combination of the varied values, on all cores, with
real encryption. It writes %s, with a row for each run, and a report with
plots. A sweep has at most %d runs; if it is interrupted, it keeps those that
finished.

Any key of the scenario may be varied, and so may attack (a name, or none),
attack.from, attack.strength, attack.stage and attack.robot.

%s`, sweep.CSVFile, sweep.MaxRuns, attackHelp()),
		Example: `  veriloop sweep khepera --vary network.delay=0,0.05,0.1 --vary controller.kp=2,4
  veriloop sweep paper --vary attack=none,copy,swap --repeat 10 --out attacks`,
		Args:              needs("a scenario", 1, 1),
		ValidArgsFunction: completeScenario,
		RunE:              func(cmd *cobra.Command, args []string) error { return a.sweep(cmd, args[0], s) },
	}
	f := cmd.Flags()
	f.StringArrayVar(&s.vary, "vary", nil, "give a key each of its values in turn, as `KEY.PATH=A,B,…`; may be repeated")
	f.StringArrayVar(&s.labels, "label", nil, "name a varied key in the figures, as `KEY.PATH=NAME [UNIT]`; may be repeated")
	f.IntVar(&s.Repeat, "repeat", 1, "run each combination `N` times, with successive seeds")
	f.Uint64Var(&s.Seed, "seed", 1, "give the first run of each combination the seed `N`")
	f.StringVar(&s.out, "out", "", "write results to this `DIR` (default: a new folder under runs/)")
	f.StringVar(&s.Attack.Attack, "attack", "", "tamper with every run by the attack of this `NAME`")
	f.Uint64Var(&s.Attack.From, "attack-from", 200, "attack from step `K` on")
	f.Float64Var(&s.Attack.Strength, "attack-strength", 0, "the attack's strength `X` (default: its own)")
	f.StringVar(&s.Attack.Robot, "attack-robot", "", attackRobotUsage)
	f.IntVar(&s.Stage, "attack-stage", 0, attackStageUsage)
	completeWith(cmd, "attack", attackNames()...)
	return cmd
}

func (s *sweepFlags) study(cmd *cobra.Command) (*sweep.Study, error) {
	if len(s.vary) == 0 {
		return nil, usagef("a sweep needs --vary, as in --vary network.delay=0,0.01,0.02")
	}
	attacks := s.Attack.Attack != ""
	for _, v := range s.vary {
		axis, err := sweep.ParseAxis(v)
		if err != nil {
			return nil, usagef("--vary: %w", err)
		}
		if flag := strings.Replace(axis.Key, ".", "-", 1); strings.HasPrefix(flag, "attack") && cmd.Flags().Changed(flag) {
			return nil, usagef("--%s is given, and is also varied", flag)
		}
		s.Axes, attacks = append(s.Axes, axis), attacks || axis.Key == "attack"
	}
	for _, l := range s.labels {
		key, label, _ := strings.Cut(l, "=")
		if err := s.Label(key, label); err != nil {
			return nil, usagef("--label: %w", err)
		}
	}
	if i := slices.IndexFunc([]string{"attack-from", "attack-strength", "attack-stage", "attack-robot"}, cmd.Flags().Changed); i >= 0 && !attacks {
		return nil, usagef("a setting of the attack needs --attack, or --vary attack=…")
	}
	if cmd.Flags().Changed("attack-strength") && s.Attack.Strength == 0 {
		return nil, usagef("--attack-strength 0 would be no attack")
	}
	if err := inRange("repeat", s.Repeat, 1, sweep.MaxRuns); err != nil {
		return nil, err
	}
	study, err := s.Check(cmd.Context())
	return study, usage(err)
}

func (a *app) sweep(cmd *cobra.Command, name string, s sweepFlags) error {
	s.Scenario, s.Assignments = name, a.assignments
	study, err := s.study(cmd)
	if err != nil {
		return err
	}
	folder, err := files.OpenFolder(s.out, sweep.CSVFile, sweep.SummaryFile, report.File, record.RerunFolder)
	if err != nil {
		return usage(err)
	}
	rows, err := os.OpenFile(folder.Path(sweep.CSVFile), os.O_WRONLY|os.O_CREATE|os.O_EXCL, files.Public)
	if err != nil {
		return usage(err)
	}
	for _, w := range study.Warnings {
		a.tell(slog.LevelWarn, w)
	}
	bundle, rerunErr := study.First.Source.Bundle(record.RerunFile)
	if rerunErr == nil {
		rerunErr = record.SaveRerun(folder, bundle, s.again(cmd))
	}

	var done atomic.Int64
	hide := a.showProgress(true, func() string { return fmt.Sprintf("run %d/%d", done.Load(), study.Runs()) })
	results, runErr := study.Run(cmd.Context(), rows, &done)
	hide()
	summary := results.Summary(release(), a.command())
	data, err := files.JSON(summary)
	saveErr := errors.Join(err, rerunErr, rows.Close(), folder.Save(sweep.SummaryFile, data), results.Page(summary).Save(folder))
	return cmp.Or(saveErr, a.tellSweep(results, folder), runErr)
}

// again returns the command that repeats the sweep on the scenario in rerun/.
func (s *sweepFlags) again(cmd *cobra.Command) string {
	words := []string{"veriloop", "sweep", record.RerunFile}
	for _, v := range s.vary {
		words = append(words, "--vary", v)
	}
	for _, l := range s.labels {
		words = append(words, "--label", l)
	}
	cmd.Flags().Visit(func(f *pflag.Flag) {
		if f.Name == "seed" || f.Name == "repeat" || strings.HasPrefix(f.Name, "attack") {
			words = append(words, "--"+f.Name, f.Value.String())
		}
	})
	return text.Command(words)
}

func (a *app) tellSweep(results sweep.Results, folder files.Folder) error {
	var b strings.Builder
	b.WriteString(text.Line(results.Sentence()) + ".\n\n")
	err := results.WriteTable(&b)
	for _, note := range slices.Concat(results.Caveats(), results.RunWarnings()) {
		b.WriteString(text.Line(report.Sentence(note)) + "\n")
	}
	if _, writeErr := fmt.Fprintf(a.stdout, "%sThe report is %s\n", &b, text.Line(folder.Path(report.File))); !errors.Is(writeErr, errUnread) {
		err = errors.Join(err, writeErr)
	}
	return err
}

package cli

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"sync/atomic"

	"github.com/spf13/cobra"

	"github.com/veriloop/veriloop/attacker"
	"github.com/veriloop/veriloop/internal/files"
	"github.com/veriloop/veriloop/internal/fleet"
	"github.com/veriloop/veriloop/internal/lab/trials"
	"github.com/veriloop/veriloop/internal/scheme"
)

const trialsFile, survivalFile = "trials.json", "survival.svg"

type trialsFlags struct {
	trials.Plan
	defences []string
	keyBits  int
	out      string
	json     bool
}

func (a *app) trialsCommand() *cobra.Command {
	var t trialsFlags
	cmd := &cobra.Command{
		Use:   "trials [SCENARIO]",
		Short: "Measure how often attacks pass",
		Long: `Measure how often attacks pass, in many short runs with real encryption through
the real verifier. A step passes if the robot accepts a wrong result. The default
scenario is the paper's, with a constant set-point. The attack "none" counts
false alarms.

Settings for --verify:
  paper        the scenario's listed decoys alone
  pool         the secret pool alone
  fingerprint  the secret pool and the fingerprint: the default of a robot
  tags         the one defence of a team, whose members are attacked in turn

` + attackHelp(),
		Example: `  veriloop trials
  veriloop trials --attack guess,copy --decoys 1,2,3,7 --verify pool --runs 1000`,
		Args:              needs("", 0, 1),
		ValidArgsFunction: completeScenario,
		RunE:              func(cmd *cobra.Command, args []string) error { return a.trials(cmd, args, t) },
	}
	defences := []string{string(trials.Published), string(trials.Pool), string(trials.Fingerprint)}
	f := cmd.Flags()
	f.StringSliceVar(&t.Attacks, "attack", []string{"copy", "guess", "offset", "gain", "replay", "swap", "nullspace", "cross"}, "try the attacks of these `NAMES`")
	f.StringSliceVar(&t.defences, "verify", defences, "against these `SETTINGS`")
	f.IntSliceVar(&t.Decoys, "decoys", []int{1}, "with these `COUNTS` of decoys")
	f.IntVar(&t.Runs, "runs", 200, "make `N` runs of each combination")
	f.IntVar(&t.Horizon, "steps", 8, "end a run that is not caught after `N` attacked steps")
	f.Float64Var(&t.Strength, "attack-strength", 0, "the attacks' strength `X` (default: each one's own)")
	f.IntVar(&t.Stage, "attack-stage", 0, attackStageUsage)
	f.StringVar(&t.Robot, "attack-robot", "", "attack the robot with this `ID`, or make it the one that lies or spoils (default: each member of a team in turn)")
	f.IntVar(&t.keyBits, "key-bits", 0, "use a Paillier key of `N` bits (default: the scenario's)")
	f.StringVar(&t.out, "out", "", "write "+trialsFile+" and "+survivalFile+" to this `DIR` (default: a new folder under runs/)")
	f.BoolVar(&t.json, "json", false, "print JSON in place of the table")
	completeWith(cmd, "attack", append(attackNames(), trials.Honest)...)
	completeWith(cmd, "verify", defences...)
	return cmd
}

// plan completes t.Plan, and returns its cells and how many runs they take.
func (t *trialsFlags) plan(a *app, cmd *cobra.Command, args []string) (cells []trials.Cell, total int, err error) {
	if len(args) > 0 {
		t.Scenario, err = a.loadScenario(args)
	} else {
		t.Scenario, err = trials.DefaultScenario(a.assignments...)
		err = usage(err)
	}
	if err != nil {
		return nil, 0, err
	}
	if err := t.Aim(); err != nil {
		return nil, 0, usagef("--attack-robot: %w", err)
	}
	used := t.Scenario.Representative().Scheme
	if t.keyBits != 0 && used.KeyBits == 0 {
		return nil, 0, usagef("--key-bits is for Paillier, and this scenario uses %s", used.Name)
	}
	if !cmd.Flags().Changed("attack") {
		t.Attacks = append(t.Attacks, used.Attacks...)
	}
	if err := t.Scenario.CheckClouds(); err != nil {
		return nil, 0, usage(err)
	}
	if t.Scenario.Team != nil {
		t.suitTeam(cmd)
	}
	t.keyBits = cmp.Or(t.keyBits, used.KeyBits, scheme.DefaultKeyBits)
	if err := cmp.Or(inRange("runs", t.Runs, 1, 1_000_000), inRange("steps", t.Horizon, 1, 100_000),
		inRange("key-bits", t.keyBits, scheme.MinKeyBits, scheme.MaxKeyBits), checkStage(cmd, t.Stage, t.Scenario)); err != nil {
		return nil, 0, err
	}
	t.Scenario = t.Scenario.WithKeyBits(t.keyBits)
	for _, d := range t.defences {
		t.Defences = append(t.Defences, trials.Defence(d))
	}
	if cells, err = t.Cells(); err != nil || len(cells) == 0 {
		return nil, 0, usage(cmp.Or(err, errors.New("--attack, --verify and --decoys each need a value")))
	}
	runnable := slices.DeleteFunc(slices.Clone(cells), func(c trials.Cell) bool { return c.Skipped != "" })
	if len(runnable) == 0 {
		return nil, 0, usagef("no combination can run: %s", cells[0].Skipped)
	}
	return cells, len(runnable) * t.Runs, nil
}

// suitTeam replaces the defaults that speak of decoys.
func (t *trialsFlags) suitTeam(cmd *cobra.Command) {
	if !cmd.Flags().Changed("attack") {
		a := attacker.Against(fleet.Target(t.Scenario, 0), nil)
		t.Attacks = slices.DeleteFunc(t.Attacks, func(name string) bool { return a.Suits(name) != nil })
	}
	if !cmd.Flags().Changed("verify") {
		t.defences = []string{string(trials.Tags)}
	}
	if !cmd.Flags().Changed("decoys") {
		t.Decoys = []int{0}
	}
}

func (a *app) trials(cmd *cobra.Command, args []string, t trialsFlags) error {
	cells, total, err := t.plan(a, cmd, args)
	if err != nil {
		return err
	}
	key, err := t.Scenario.Representative().Scheme.NewKey(cmd.Context())
	if err != nil {
		return err
	}
	folder, err := files.OpenFolder(t.out, trialsFile, survivalFile)
	if err != nil {
		return usage(err)
	}
	var done atomic.Int64
	hide := a.showProgress(true, func() string { return fmt.Sprintf("run %d/%d", done.Load(), total) })
	report, err := t.Run(cmd.Context(), cells, key, &done)
	hide()
	if err != nil {
		return err
	}
	data, err := files.JSON(report)
	if err != nil {
		return err
	}
	saveErr := errors.Join(folder.Save(trialsFile, data), folder.Save(survivalFile, report.SurvivalSVG()))
	if t.json {
		_, err = a.stdout.Write(data)
	} else {
		err = report.WriteTable(a.stdout)
	}
	a.tell(slog.LevelInfo, "the results are in "+string(folder))
	return errors.Join(saveErr, err, cmd.Context().Err())
}

package cli

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/veriloop/veriloop/internal/files"
	"github.com/veriloop/veriloop/internal/files/text"
	"github.com/veriloop/veriloop/internal/lab/bench"
	"github.com/veriloop/veriloop/internal/lab/check"
	"github.com/veriloop/veriloop/internal/scheme"
)

func printJSON[T any](a *app, v T) error {
	data, err := files.JSON(v)
	if err == nil {
		_, err = a.stdout.Write(data)
	}
	return err
}

func (a *app) checkCommand() *cobra.Command {
	var asJSON, matrices, probe bool
	var id string
	cmd := &cobra.Command{
		Use:   "check SCENARIO",
		Short: "Review a scenario before anything moves",
		Long: `Review a scenario before anything moves: how its files were read, its stages,
stability, the chance that an attack passes, message size, step time on this
machine, and the network delay that fits. It simulates the quantised loop against
the clear one, and warns of saturation and windup. It opens no real plant.

It takes all robots that differ, and a fallback's loop too. It simulates a team
whole, and says whose values a member can read off its own results.

The exit status is 1 if the loop is unstable, too slow, too coarsely quantised,
or would leave its range.

With --probe it reviews nothing. It reads each point of a modbus, mqtt or ros plant
once, writes nothing, and prints the raw and the scaled values. The exit status is
then 1 if a point that the loop needs cannot be read.`,
		Example:           "  veriloop check deployments/scenarios/pendulum.yaml",
		Args:              needs(aScenario, 1, 1),
		ValidArgsFunction: completeScenario,
		RunE: func(cmd *cobra.Command, args []string) error {
			if probe && matrices {
				return usagef("give either --probe or --matrices")
			}
			s, err := a.loadScenario(args)
			if err != nil {
				return err
			}
			if probe {
				return a.probe(cmd.Context(), s, id, asJSON)
			}
			if id != "" && s.Team != nil {
				return usagef("a team is reviewed whole, so --id goes only with --probe")
			}
			if id != "" {
				if s, err = s.Only(id); err != nil {
					return usagef("--id: %w", err)
				}
			}
			if matrices {
				return printJSON(a, check.Matrices(s))
			}
			findings, err := check.Review(cmd.Context(), s)
			if err != nil {
				return err
			}
			if err := a.printFindings(findings, asJSON); err != nil {
				return err
			}
			if slices.ContainsFunc(findings, func(f check.Finding) bool { return f.Level == check.Problem }) {
				return errors.New("this scenario should not be run as it is")
			}
			return nil
		},
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "print JSON")
	cmd.Flags().BoolVar(&matrices, "matrices", false, "print each stage's quantised matrix, or a team's digest and weights, as JSON, for a worker of your own, and review nothing")
	cmd.Flags().BoolVar(&probe, "probe", false, "read each point of the real device once, write nothing, and review nothing")
	cmd.Flags().StringVar(&id, "id", "", "take only the robot with this `ID`")
	return cmd
}

func (a *app) printFindings(findings []check.Finding, asJSON bool) error {
	if asJSON {
		return printJSON(a, struct {
			Version  int             `json:"version"`
			Findings []check.Finding `json:"findings"`
		}{1, findings})
	}
	for _, f := range findings {
		if _, err := fmt.Fprintf(a.stdout, "%-8s %-10s %s\n", f.Level, f.Topic, text.Line(f.Text)); err != nil {
			return err
		}
	}
	return nil
}

func (a *app) benchCommand() *cobra.Command {
	var keyBits []int
	var budget time.Duration
	var asJSON bool
	cmd := &cobra.Command{
		Use:   "bench [SCENARIO]",
		Short: "Time each stage of a verified step",
		Long: `Time each stage of a verified step on one core, without a network. The critical
path runs from measurement to actuation; the whole step adds the pads, which are
made in idle time. For a team it times one member, and the worker's whole round.`,
		Example: `  veriloop bench
  veriloop bench tank.yaml --key-bits 2048 --json`,
		Args:              needs("", 0, 1),
		ValidArgsFunction: completeScenario,
		RunE: func(cmd *cobra.Command, args []string) error {
			s, err := a.loadScenario(args)
			if err != nil {
				return err
			}
			for _, bits := range keyBits {
				if err := inRange("key-bits", bits, scheme.MinKeyBits, scheme.MaxKeyBits); err != nil {
					return err
				}
			}
			if budget <= 0 {
				return usagef("--time must be positive")
			}
			report, err := bench.Run(cmd.Context(), s, keyBits, budget)
			switch {
			case err != nil:
				return err
			case asJSON:
				return printJSON(a, report)
			}
			return report.WriteTable(a.stdout)
		},
	}
	cmd.Flags().IntSliceVar(&keyBits, "key-bits", []int{1024, 2048, 3072, 4096}, "measure keys of these `LENGTHS`")
	cmd.Flags().DurationVar(&budget, "time", time.Second, "measure each length for about twice this `DURATION`")
	cmd.Flags().BoolVar(&asJSON, "json", false, "print JSON in place of the table")
	return cmd
}

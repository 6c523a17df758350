package cli

import (
	"cmp"
	"fmt"
	"log/slog"

	"github.com/spf13/cobra"
	"go.uber.org/fx"

	"github.com/veriloop/veriloop/cmd/veriloop/cli/internal/wiring"
	"github.com/veriloop/veriloop/internal/fleet"
	"github.com/veriloop/veriloop/internal/results/keep"
	"github.com/veriloop/veriloop/internal/scheme"
	"github.com/veriloop/veriloop/shared/wire"
)

type robotFlags struct {
	driveFlags
	link          linkFlags
	id, key, keep string
}

func (a *app) robotCommand() *cobra.Command {
	var r robotFlags
	cmd := &cobra.Command{
		Use:   "robot SCENARIO",
		Short: "Run one robot against a broker",
		Long: `Run one robot against a broker. It waits for the broker and the cloud for up to
the scenario's link_timeout, and stops for good if a reply fails a check.`,
		Example: `  veriloop robot khepera --id r1
  veriloop robot tank.yaml --broker ssl://broker:8883 --credentials fleet/clients/r1 --state-dir state --keep 500M`,
		Args: needs("a scenario: a file, khepera, paper, mpc or policy", 1, 1),
		RunE: func(cmd *cobra.Command, args []string) error { return a.robot(cmd, args, r) },
	}
	r.bind(cmd)
	r.link.bind(cmd)
	cmd.Flags().StringVar(&r.id, "id", "r1", "the robot's `ID`, as in plant/ID/req; --credentials changes the default to the one that they are for")
	cmd.Flags().StringVar(&r.keep, "keep", "", "remove this robot's oldest results when they take more than `SIZE`, such as 500M (default: remove nothing)")
	cmd.Flags().StringVar(&r.key, "key", "", "use the Paillier key in this `FILE` (default: that of --credentials, or a fresh one)")
	return cmd
}

func (a *app) robot(cmd *cobra.Command, args []string, r robotFlags) (err error) {
	if owner := r.link.Robot(); owner != "" && !cmd.Flags().Changed("id") {
		r.id = owner
	} else if owner != "" && owner != r.id {
		a.tell(slog.LevelWarn, fmt.Sprintf("these credentials are those of %s, so the broker may refuse them for --id %s", owner, r.id))
	}
	if err := wire.CheckID(r.id); err != nil {
		return usagef("--id: %w", err)
	}
	results := &keep.Config{Robot: r.id, Named: r.out != "", Log: a.log}
	if cmd.Flags().Changed("keep") {
		if results.Limit, err = keep.ParseSize(r.keep); err != nil {
			return usagef("--keep %q: %w", r.keep, err)
		}
	}
	s, err := r.load(a, cmd, args)
	if err != nil {
		return err
	}
	config, err := r.link.config(r.id, a.log)
	if err != nil {
		return err
	}
	if err := keepBrokersApart(cmd.Context(), s, r.link.url); err != nil {
		return err
	}
	d := drive{driveFlags: r.driveFlags, parts: []fx.Option{wiring.Remote(config)}, log: a.log, keep: results}
	d.fleet = fleet.New(s, r.id)
	if s.Scheme.KeyBits == 0 && r.key != "" {
		return usagef("--key is for Paillier: under %s each run makes a key of its own, which is never stored", s.Scheme.Name)
	}
	if path := cmp.Or(r.key, r.link.PaillierKey()); path != "" && s.Scheme.KeyBits > 0 {
		key, err := scheme.LoadKey(path)
		if err != nil {
			return usage(err)
		}
		if bits := key.Public().Bits(); bits < s.Scheme.KeyBits {
			a.tell(slog.LevelWarn, fmt.Sprintf("the key %s has %d bits, fewer than the scenario's %d", path, bits, s.Scheme.KeyBits))
		}
		s.Scheme.KeyBits, d.fleet.Members[0].Key = key.Public().Bits(), key
	}
	return a.drive(cmd, d)
}

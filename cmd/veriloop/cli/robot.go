package cli

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"

	"github.com/spf13/cobra"
	"go.uber.org/fx"

	"github.com/veriloop/veriloop/cmd/veriloop/cli/internal/wiring"
	"github.com/veriloop/veriloop/internal/fleet"
	"github.com/veriloop/veriloop/internal/plan"
	"github.com/veriloop/veriloop/internal/results/keep"
	"github.com/veriloop/veriloop/internal/scheme"
	"github.com/veriloop/veriloop/internal/site"
	"github.com/veriloop/veriloop/shared/link"
	"github.com/veriloop/veriloop/shared/wire"
)

type robotFlags struct {
	driveFlags
	link                   linkFlags
	id, key, teamKey, keep string
	spares                 spareFlags
	follow                 bool
}

func (a *app) robotCommand() *cobra.Command {
	var r robotFlags
	cmd := &cobra.Command{
		Use:   "robot SCENARIO",
		Short: "Run one robot against a broker",
		Long: `Run one robot against a broker. It waits for the broker and the cloud for up to
the scenario's link_timeout. If a reply fails a check it stops for good, or with a
--spare it bans that cloud and goes on.

With --follow it takes a changed scenario while it runs, if that has a later
effective. It switches in the first period from then.`,
		Example: `  veriloop robot khepera --id r1
  veriloop robot tank.yaml --broker ssl://broker:8883 --credentials fleet/clients/r1 --state-dir state --keep 500M`,
		Args: needs(aScenario, 1, 1),
		RunE: func(cmd *cobra.Command, args []string) error { return a.robot(cmd, args, r) },
	}
	r.bind(cmd)
	r.link.bind(cmd)
	r.spares.bind(cmd)
	cmd.Flags().StringVar(&r.id, "id", "r1", "the robot's `ID`, as in plant/ID/req; --credentials changes the default to the one that they are for")
	cmd.Flags().BoolVar(&r.follow, "follow", false, followUsage)
	cmd.Flags().StringVar(&r.keep, "keep", "", "remove this robot's oldest results when they take more than `SIZE`, such as 500M (default: remove nothing)")
	cmd.Flags().StringVar(&r.key, "key", "", "use the Paillier key in this `FILE` (default: that of --credentials, or a fresh one)")
	cmd.Flags().StringVar(&r.teamKey, "team-key", "", "use the team's key in this `FILE` (default: that of --credentials)")
	return cmd
}

func (a *app) robot(cmd *cobra.Command, args []string, r robotFlags) (err error) {
	if r.id, err = a.robotID(cmd, r); err != nil {
		return err
	}
	results := &keep.Config{Robot: r.id, Named: r.out != "", Log: a.log}
	if cmd.Flags().Changed("keep") {
		if results.Limit, err = keep.ParseSize(r.keep); err != nil {
			return usagef("--keep %q: %w", r.keep, err)
		}
	}
	p, err := r.load(a, cmd, args)
	if err != nil {
		return err
	}
	if p, err = p.Only(r.id); err != nil {
		return usagef("--id: %w", err)
	}
	if err := r.checkFast(p.Robots[0]); err != nil {
		return err
	}
	d := drive{driveFlags: r.driveFlags, options: fleet.Options{Deployed: true}, log: a.log, keep: results}
	if d.fleet, d.parts, err = a.fleetOfOne(cmd.Context(), p, r); err != nil {
		return err
	}
	if r.follow {
		d.follow = a.newFollowing(p)
	}
	if r.follow && p.Team != nil {
		d.follow.Also = []string{r.teamKeyFile()}
	}
	return a.drive(cmd, d)
}

// robotID returns --id, or else that of the credentials.
func (a *app) robotID(cmd *cobra.Command, r robotFlags) (string, error) {
	id, owner := r.id, r.link.Robot()
	if owner != "" && !cmd.Flags().Changed("id") {
		id = owner
	} else if owner != "" && owner != id {
		a.tell(slog.LevelWarn, fmt.Sprintf("these credentials are those of %s, so the broker may refuse them for --id %s", owner, id))
	}
	if err := wire.CheckID(id); err != nil {
		return "", usagef("--id: %w", err)
	}
	return id, nil
}

// fleetOfOne returns the plan's robot with its keys, and the parts that reach each of its clouds.
func (a *app) fleetOfOne(ctx context.Context, p *plan.Plan, r robotFlags) (_ *fleet.Fleet, parts [][]fx.Option, err error) {
	s := p.Robots[0]
	links, err := r.spares.after(r.link)
	switch {
	case err != nil:
		return nil, nil, err
	case len(links) < s.CloudsNeeded():
		return nil, nil, usagef("a split team needs two clouds or more\nhint: give --spare for each further one, in the order that the other members have")
	case s.Scheme.KeyBits == 0 && r.key != "":
		return nil, nil, usagef("--key is for Paillier, and this scenario uses %s\nhint: under bgv each run makes a key of its own, which is never stored; a team takes --team-key", s.Scheme.Name)
	}
	teamKey, err := r.loadTeamKey(s)
	if err != nil {
		return nil, nil, err
	}
	var clouds []fleet.Cloud
	keyFiles := []string{cmp.Or(r.key, r.link.PaillierKey())}
	for i, l := range links {
		config, err := a.cloudLink(ctx, s, r.id, l)
		if err != nil {
			return nil, nil, err
		}
		if i > 0 && l.Dir == r.link.Dir && config.Password != "" {
			a.tell(slog.LevelWarn, fmt.Sprintf("spare %d gets the first broker's password, with which either could pose as this robot at the other: give --spare-credentials", i))
		}
		if i > 0 {
			keyFiles = append(keyFiles, r.spares.key(i-1, r.link))
		}
		parts = append(parts, []fx.Option{wiring.Remote(config)})
		clouds = append(clouds, fleet.Cloud{Addresses: site.Addresses(l.url)})
	}
	keys, err := a.loadKeys(s, keyFiles)
	if err != nil {
		return nil, nil, err
	}
	if keys[0] != nil {
		p = p.WithKeyBits(keys[0].Public().Bits()) // for the report
	}
	f := fleet.New(p)
	f.Clouds, f.TeamKey, f.Members[0].Keys = clouds, teamKey, keys
	return f, parts, nil
}

// cloudLink returns how the robot with that id reaches one cloud's broker.
func (a *app) cloudLink(ctx context.Context, s *plan.Robot, id string, l linkFlags) (link.Config, error) {
	config, err := l.config(id, a.log)
	if err != nil {
		return config, err
	}
	if s.Team != nil {
		a.warnIfAnonymous(config)
	}
	return config, keepBrokersApart(ctx, s, l.url)
}

// loadKeys returns the stored key of each cloud. It is nil where there is none, or
// where it is that of another cloud, so that a fresh one is made.
func (a *app) loadKeys(s *plan.Robot, paths []string) ([]*scheme.Key, error) {
	keys, seen := make([]*scheme.Key, len(paths)), map[string]bool{}
	for i, path := range paths {
		if path == "" || s.Scheme.KeyBits == 0 {
			continue
		}
		key, err := scheme.LoadKey(path)
		if err != nil {
			return nil, usage(err)
		}
		modulus, bits := string(key.Public().Bytes()), key.Public().Bits()
		if seen[modulus] {
			continue
		}
		if bits < s.Scheme.KeyBits {
			a.tell(slog.LevelWarn, fmt.Sprintf("the key %s has %d bits, fewer than the scenario's %d", path, bits, s.Scheme.KeyBits))
		}
		keys[i], seen[modulus] = key, true
	}
	return keys, nil
}

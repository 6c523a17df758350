package cli

import (
	"cmp"
	"context"
	"errors"
	"io"
	"os"
	"sync/atomic"

	"github.com/spf13/cobra"

	"github.com/veriloop/veriloop/internal/files/text"
	"github.com/veriloop/veriloop/internal/scenario"
	"github.com/veriloop/veriloop/internal/scheme"
	"github.com/veriloop/veriloop/internal/site/inspect"
	"github.com/veriloop/veriloop/shared/link"
	"github.com/veriloop/veriloop/shared/wire"
)

type inspectFlags struct {
	link                       linkFlags
	id, key, teamKey, scenario string
	count                      int
	json, mirror               bool
}

func (a *app) inspectCommand() *cobra.Command {
	var i inspectFlags
	cmd := &cobra.Command{
		Use:   "inspect [FILE]",
		Short: "Decode a broker's traffic, or a saved payload",
		Long: `Follow a broker's traffic, or read one payload from FILE (- for standard input),
and print it decoded. With --key it decrypts Paillier messages here; the mirror
never carries a decrypted value. A key for bgv is never stored, so under that
scheme it shows what the cloud sees: sizes and ciphertexts.

With --team-key and --scenario it shows a team's values and results, checks every
tag, and names a member that spoils its share. At one cloud of a split team it can
read no value, and still does the rest.`,
		Example: `  veriloop inspect --broker tcp://127.0.0.1:1883 --mirror
  veriloop inspect request.bin --key r1.json --scenario khepera
  veriloop inspect --team-key team.json --scenario formation`,
		Args: needs("", 0, 1),
		RunE: func(cmd *cobra.Command, args []string) error {
			if err := wire.CheckID(i.id); err != nil && i.id != "" {
				return usagef("--id: %w", err)
			}
			p, err := i.printer(a)
			switch {
			case err != nil:
				return err
			case len(args) == 0:
				return a.follow(cmd.Context(), i, p)
			case i.mirror:
				return usagef("--mirror follows a broker, so it takes no file")
			}
			return inspectFile(cmd.Context(), args[0], i.id, p)
		},
	}
	i.link.bind(cmd)
	f := cmd.Flags()
	f.StringVar(&i.id, "id", "", "follow only the robot with this `ID`; or say whose FILE is")
	f.StringVar(&i.key, "key", "", "decrypt with the key in this `FILE`")
	f.StringVar(&i.teamKey, "team-key", "", "unmask the messages of --scenario's team with the key in this `FILE`")
	f.StringVar(&i.scenario, "scenario", "", "scale decrypted integers by this `SCENARIO`'s deltas")
	f.IntVar(&i.count, "count", 0, "end after `N` messages")
	f.BoolVar(&i.json, "json", false, "print a line of JSON for each message")
	f.BoolVar(&i.mirror, "mirror", false, "publish each message's header and shape under inspect/")
	return cmd
}

func (i inspectFlags) printer(a *app) (p inspect.Printer, err error) {
	p = inspect.Printer{Out: a.stdout, JSON: i.json}
	if i.key != "" {
		if p.Key, err = scheme.LoadKey(i.key); err != nil {
			return p, usage(err)
		}
	}
	if i.scenario == "" && i.teamKey != "" {
		return p, usagef("--team-key needs the team's --scenario, from which its masks follow")
	}
	if i.scenario == "" {
		return p, a.needsNoScenario()
	}
	s, err := a.loadScenario([]string{i.scenario})
	if err != nil {
		return p, err
	}
	p.Law = s.Representative().Law
	if own, err := s.Only(i.id); err == nil { // robots may differ in their steps
		p.Law = own.Robots[0].Law
	}
	if i.teamKey == "" {
		return p, nil
	}
	if s.Team == nil {
		return p, usagef("--team-key is for a controller of type team, and this one is of type %s", s.Representative().Type)
	}
	key, err := scheme.LoadTeamKey(i.teamKey)
	if err != nil {
		return p, usage(err)
	}
	p.Team, err = inspect.NewTeam(s.Team.Team, key)
	return p, err
}

func inspectFile(ctx context.Context, path, robot string, p inspect.Printer) error {
	var payload []byte
	read := make(chan error, 1)
	go func() { // a read of standard input cannot be interrupted
		var err error
		if path == "-" {
			payload, err = io.ReadAll(io.LimitReader(os.Stdin, wire.MaxMessage+2))
		} else {
			payload, err = text.ReadBytes(path, wire.MaxMessage+1)
		}
		read <- err
	}()
	select {
	case <-ctx.Done():
		return ctx.Err()
	case err := <-read:
		if err != nil {
			return usage(err)
		}
	}
	v, err := inspect.DecodeSaved(payload)
	if err != nil {
		return usagef("%s: %w", path, err)
	}
	v.Robot = robot
	return p.Print(ctx, v)
}

func (a *app) follow(ctx context.Context, i inspectFlags, p inspect.Printer) error {
	if i.count < 0 {
		return usagef("--count must not be negative")
	}
	config, err := i.link.config("observer", a.log)
	if err != nil {
		return err
	}
	backlog := 2 * scenario.MaxRobots // a team's round comes all at once
	if p.Key != nil {
		backlog = 64 // decrypting is slow, and what is printed should be recent
	}
	views := make(chan inspect.View, backlog)
	var waiting atomic.Int64 // bytes
	skipped := false
	l, err := inspect.Follow(config, cmp.Or(i.id, "+"), i.mirror, func(v inspect.View) {
		if len(views) == cap(views) || waiting.Load() > 8*wire.MaxMessage {
			a.log.Warn("skipped a message: printing does not keep up")
			skipped = true
			return
		}
		v.AfterGap, skipped = skipped, false
		waiting.Add(v.Memory())
		views <- v
	})
	if err != nil {
		return err
	}
	defer l.Close()
	if err := l.Wait(ctx); errors.Is(err, link.ErrRefused) {
		return &exitError{exitLink, err}
	}
	for n := 0; i.count == 0 || n < i.count; n++ {
		select {
		case <-ctx.Done():
			return nil
		case v := <-views:
			waiting.Add(-v.Memory())
			if err := p.Print(ctx, v); err != nil && ctx.Err() == nil {
				return err
			}
		}
	}
	return nil
}

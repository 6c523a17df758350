package cli

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"go.uber.org/fx"

	"github.com/veriloop/veriloop/attacker"
	"github.com/veriloop/veriloop/broker"
	"github.com/veriloop/veriloop/cloud"
	"github.com/veriloop/veriloop/cmd/veriloop/cli/internal/wiring"
	"github.com/veriloop/veriloop/internal/plan"
	"github.com/veriloop/veriloop/internal/scenario"
	"github.com/veriloop/veriloop/internal/scheme"
	"github.com/veriloop/veriloop/internal/site"
	"github.com/veriloop/veriloop/shared/law"
	"github.com/veriloop/veriloop/shared/link"
	"github.com/veriloop/veriloop/shared/wire"
)

const (
	metricsUsage = "serve /metrics and /healthz on this `ADDR`"
	plainHint    = `if the broker has no shared subscriptions, pass --group ""`
)

// start is wiring.Start, with a bad configuration as a usage error.
func start(log *slog.Logger, parts ...fx.Option) (stop func(), err error) {
	stop, err = wiring.Start(log, parts...)
	if errors.Is(err, broker.ErrOpenToNetwork) {
		err = fmt.Errorf("%w\nhint: give identities with `broker --config` (see `veriloop provision`), or pass --%s", err, openFlag)
	}
	if errors.As(err, new(wiring.ConfigError)) {
		err = usage(err)
	}
	return stop, err
}

func anonymous(fromNetwork bool) broker.Access {
	if fromNetwork {
		return broker.AnonymousFromNetwork
	}
	return broker.AnonymousOnLoopback
}

func (a *app) metrics(address string) fx.Option {
	return wiring.HTTP(address, nil, func(url string) { a.log.Info("serving /metrics and /healthz", "url", url) })
}

type brokerFlags struct {
	attack               attackFlags
	listen               []string
	config, http, target string
	open                 bool
}

func (a *app) brokerCommand() *cobra.Command {
	var b brokerFlags
	cmd := &cobra.Command{
		Use:   "broker",
		Short: "Run the MQTT broker",
		Long: `Run the MQTT broker. Without identities in a configuration file it admits anyone,
and so listens on loopback only.`,
		Example: `  veriloop broker
  veriloop broker --listen 127.0.0.1:1883 --listen ws://127.0.0.1:9001
  veriloop broker --config fleet/broker/broker.yaml --http 127.0.0.1:9100`,
		Args: needs("", 0, 0),
		RunE: func(cmd *cobra.Command, _ []string) error { return a.broker(cmd, b) },
	}
	b.attack.bind(cmd)
	f := cmd.Flags()
	f.StringArrayVar(&b.listen, "listen", []string{defaultListen}, "listen on this `ADDR`, after tcp://, ssl://, ws:// or wss://; may be repeated")
	f.StringVar(&b.config, "config", "", "read listeners, TLS, identities and limits from this `FILE`")
	f.StringVar(&b.http, "http", "", metricsUsage)
	f.BoolVar(&b.open, openFlag, false, openUsage)
	f.StringVar(&b.target, "attack-scenario", scenario.Paper, "the attacker knows this `SCENARIO`'s law, listed decoys and set-point")
	return cmd
}

func (a *app) broker(cmd *cobra.Command, b brokerFlags) (err error) {
	config := site.Config{Config: broker.Config{Access: broker.AnonymousOnLoopback}}
	if b.config != "" {
		if config, err = site.LoadConfig(b.config); err != nil {
			return usage(err)
		}
	}
	if cmd.Flags().Changed("listen") || config.Listeners == nil {
		config.Listeners = b.listen
	}
	if config.Access != broker.IdentifiedOnly {
		config.Access = anonymous(b.open)
	} else if b.open {
		return usagef("--%s would defeat the identities in %s", openFlag, b.config)
	}
	known, err := a.loadScenario([]string{b.target})
	if err != nil {
		return err
	}
	cheat, err := b.attack.arm(cmd, known, a.log)
	if err != nil {
		return err
	}
	stop, err := start(a.log, wiring.Broker(config, cheat), a.metrics(b.http))
	if err != nil {
		return err
	}
	defer stop()
	<-cmd.Context().Done()
	return nil
}

// workerFlags are what `cloud` and `attacker` share.
type workerFlags struct {
	link        linkFlags
	group, http string
	schemes     []string // nil for all
	follow      bool
}

func (w *workerFlags) bind(cmd *cobra.Command) {
	w.link.bind(cmd)
	cmd.Flags().Lookup("broker").Usage += "; a worker may also use nats://"
	cmd.Flags().StringVar(&w.group, "group", cloud.DefaultGroup, "share requests with the workers in the group of this `NAME`; \"\" takes them all")
	cmd.Flags().StringVar(&w.http, "http", "", metricsUsage)
	cmd.ValidArgsFunction = completeScenario
}

func (a *app) cloudCommand() *cobra.Command {
	var w workerFlags
	cmd := &cobra.Command{
		Use:   "cloud [SCENARIO...]",
		Short: "Compute a fleet's controllers on ciphertexts",
		Long: `Compute a fleet's controllers on ciphertexts, on all cores. A worker holds no key.
Start more of them to share the load.

Robots under bgv bring their own encrypted gains, and need no scenario here. For
robots under Paillier, give their scenarios, the same to all workers of a group.
Scenarios may give one law's name to different gains: each robot gets its own.

Give a team's scenario to one worker. A second worker with it is a spare.`,
		Example: `  veriloop cloud
  veriloop cloud khepera
  veriloop cloud khepera tank.yaml --broker ssl://broker:8883 --credentials fleet/clients/cloud
  veriloop cloud --schemes bgv --broker nats://n1,nats://n2,nats://n3 --credentials fleet/clients/cloud`,
		Args: cobra.ArbitraryArgs,
		RunE: func(cmd *cobra.Command, args []string) error {
			if err := a.needsNoScenario(); err != nil && len(args) == 0 {
				return err
			}
			var scenarios []*plan.Plan
			for i := range args {
				s, err := a.loadScenario(args[i:])
				if err != nil {
					return err
				}
				if s.Team == nil && s.Public() == nil {
					a.log.Warn("this scenario hides its gains, so a cloud needs no copy of it", "scenario", args[i])
				}
				scenarios = append(scenarios, s)
			}
			return a.work(cmd, w, nil, scenarios...)
		},
	}
	w.bind(cmd)
	cmd.Flags().BoolVar(&w.follow, "follow", false, followUsage)
	cmd.Flags().StringSliceVar(&w.schemes, "schemes", nil, "serve only these `SCHEMES`, and refuse others (default paillier,bgv)")
	completeWith(cmd, "schemes", scheme.Names()...)
	return cmd
}

func (a *app) attackerCommand() *cobra.Command {
	var w workerFlags
	var attack attackFlags
	cmd := &cobra.Command{
		Use:   "attacker SCENARIO --attack NAME",
		Short: "Run a rogue cloud worker",
		Long: `Run a rogue cloud worker, on any broker. It joins the workers' group, and answers
its share of requests with rewritten results.`,
		Example: "  veriloop attacker paper --attack swap --attack-from 20 --attack-robot r2",
		Args:    needs(aScenario, 1, 1),
		RunE: func(cmd *cobra.Command, args []string) error {
			s, err := a.loadScenario(args)
			if err != nil {
				return err
			}
			cheat, err := attack.arm(cmd, s, a.log)
			if err != nil || cheat == nil {
				return cmp.Or(err, usagef("attacker needs --attack NAME\n%s", attackHelp()))
			}
			return a.work(cmd, w, cheat, s)
		},
	}
	w.bind(cmd)
	attack.bind(cmd)
	return cmd
}

func (a *app) work(cmd *cobra.Command, w workerFlags, cheat *attacker.Attacker, scenarios ...*plan.Plan) error {
	if err := wire.CheckID(w.group); err != nil && w.group != "" {
		return usagef("--group: %w", err)
	}
	var laws []*law.Law
	var teams []*cloud.Gatherer
	var followings []*following
	for _, s := range scenarios {
		if w.follow {
			followings = append(followings, a.newFollowing(s))
		}
		laws = append(laws, s.Public()...)
		if s.Team != nil {
			teams = append(teams, cloud.NewGatherer(s.Team.Team, s.Team.Gather))
		}
	}
	evaluator, err := cloud.NewEvaluator(laws...)
	if err != nil {
		return usage(err)
	}
	if cmd.Flags().Changed("schemes") {
		if len(w.schemes) == 0 {
			return usagef("--schemes needs at least one of paillier and bgv")
		}
		if err := evaluator.Restrict(w.schemes...); err != nil {
			return usagef("--schemes: %w", err)
		}
	}
	config, err := w.link.WorkerLink(w.link.url)
	if err != nil {
		return usage(err)
	}
	config.Log = a.log
	if teams != nil {
		a.warnIfAnonymous(config)
	}
	var worker *wiring.Cloud
	stop, err := start(a.log, wiring.Remote(config), wiring.Worker(evaluator, teams, w.group, cheat), fx.Populate(&worker), followed(followings...), a.metrics(w.http))
	if err != nil {
		return err
	}
	defer stop()
	for _, f := range followings {
		f.feedWorker(worker)
		defer f.start(cmd.Context())()
	}
	// A broker that is not up yet is waited for; one that says no is not.
	if err := worker.Wait(cmd.Context()); errors.Is(err, link.ErrRefused) {
		if strings.Contains(err.Error(), "$share/") {
			err = fmt.Errorf("%w\nhint: use a cloud's credentials; or %s", err, plainHint)
		} else if strings.Contains(err.Error(), "subscription") {
			err = fmt.Errorf("%w\nhint: use a cloud's credentials", err)
		}
		return &exitError{exitLink, err}
	}
	// Access rules can keep a worker from finding out that its broker does not share.
	defer time.AfterFunc(time.Minute, func() {
		if w.group != "" && worker.Err() == nil && worker.Stats() == (cloud.Stats{}) {
			a.tell(slog.LevelInfo, "no request has come yet: start a robot; or "+plainHint)
		}
	}).Stop()
	<-cmd.Context().Done()
	return nil
}

package cli

import (
	"cmp"
	"fmt"
	"log/slog"
	"math"
	"os"
	"runtime"
	"slices"
	"time"

	"github.com/spf13/cobra"
	"go.uber.org/fx"

	"github.com/veriloop/veriloop/attacker"
	"github.com/veriloop/veriloop/broker"
	"github.com/veriloop/veriloop/cloud"
	"github.com/veriloop/veriloop/cmd/veriloop/cli/internal/logging"
	"github.com/veriloop/veriloop/cmd/veriloop/cli/internal/wiring"
	"github.com/veriloop/veriloop/internal/fleet"
	"github.com/veriloop/veriloop/internal/lab"
	"github.com/veriloop/veriloop/internal/plan"
	"github.com/veriloop/veriloop/internal/scenario"
	"github.com/veriloop/veriloop/internal/site"
)

// fastPatience is how long `run --fast` waits for a reply. Nothing is lost inside
// one process, so a busy machine should not change a simulation's result.
// A team's round takes as long as all its members do, so each of those adds to it.
const fastPatience, memberPatience = 5 * time.Second, 10 * time.Millisecond

type runFlags struct {
	driveFlags
	attack attackFlags
	robots int
	seed   uint64
	listen string
	open   bool
}

func (a *app) runCommand() *cobra.Command {
	var r runFlags
	cmd := &cobra.Command{
		Use:   "run [SCENARIO]",
		Short: "Run broker, cloud and robots in one process",
		Long: `Run broker, cloud and robots in one process, over real MQTT on a free loopback
port. SCENARIO is a file, or the built-in khepera (the default), paper, mpc,
policy, or one of the teams formation, charging, valley and carpark.`,
		Example: `  veriloop run --fast
  veriloop run paper --attack copy --fast
  veriloop run formation --http 127.0.0.1:8080
  veriloop run --robots 6 --http 127.0.0.1:8080`,
		Args: needs("", 0, 1),
		RunE: func(cmd *cobra.Command, args []string) error { return a.run(cmd, args, r) },
	}
	r.bind(cmd)
	r.attack.bind(cmd)
	cmd.Flags().IntVar(&r.robots, "robots", 1, "run `N` robots, r1 to rN, in place of the scenario's")
	cmd.Flags().Uint64Var(&r.seed, "seed", 0, "repeat a simulation exactly: noise, network, attacker and decoys follow from `N`")
	cmd.Flags().StringVar(&r.listen, "listen", "", "also listen on this `ADDR`, and publish the JSON mirror for MQTT explorers")
	cmd.Flags().BoolVar(&r.open, openFlag, false, openUsage)
	return cmd
}

// prepare returns the scenario's plan as the flags change it.
func (r runFlags) prepare(a *app, cmd *cobra.Command, args []string) (s *plan.Plan, err error) {
	if s, err = r.load(a, cmd, args); err != nil {
		return nil, err
	}
	if s, err = r.count(s, cmd.Flags().Changed("robots")); err != nil {
		return nil, err
	}
	if cmd.Flags().Changed("seed") {
		if p := s.Representative().Plant; !p.Simulated {
			return nil, usagef("--seed is for simulations: it makes the decoys predictable, and a plant of type %s is real%s", p.Type, p.SimulatorHint())
		}
		s = s.Seeded(r.seed)
	}
	if err := s.CheckClouds(); err != nil {
		return nil, usage(err)
	}
	switch victim, ids := r.attack.Robot, s.RobotIDs(); {
	case s.SharesDevice():
		return nil, usagef("one real machine cannot serve %d robots\nhint: give each its own plant under robots, or start a `veriloop robot` for each", len(ids))
	case victim != "" && !slices.Contains(ids, victim):
		return nil, usagef("--attack-robot %q is not one of %s to %s", victim, ids[0], ids[len(ids)-1])
	case r.fast && s.Team != nil && !s.Simulated():
		return nil, usagef("--fast needs a team whose plants are all simulated, since its rounds otherwise follow the clock")
	}
	for _, own := range s.Distinct() {
		if err := cmp.Or(r.checkFast(own), keepBrokersApart(cmd.Context(), own, listenerURL(r.listen))); err != nil {
			return nil, err
		}
	}
	return s.InOneProcess(r.fast), nil
}

// count applies --robots, if it is given.
func (r runFlags) count(s *plan.Plan, given bool) (*plan.Plan, error) {
	err := inRange("robots", r.robots, 1, scenario.MaxRobots)
	switch {
	case err != nil || !given:
		return s, err
	case s.OwnKeys:
		return nil, usagef("--robots makes clones, and this scenario names %d robots that differ", len(s.IDs))
	case s.IDs != nil || s.World != nil || s.Metrics != nil:
		s, err = scenario.With(s, fmt.Sprint("robots=", r.robots))
		return s, usage(err)
	}
	return s.Clones(r.robots), nil
}

// patience is none for an attack that races the real deadline.
func (r runFlags) patience(s *plan.Plan) time.Duration {
	if !s.Representative().Experiment.OwnTime() && (r.attack.Attack == "drop" || r.attack.Attack == "delay") {
		return 0
	}
	if s.Team != nil {
		return fastPatience + time.Duration(s.Team.Size()*s.Clouds)*memberPatience
	}
	return fastPatience
}

func (a *app) run(cmd *cobra.Command, args []string, r runFlags) error {
	s, err := r.prepare(a, cmd, args)
	if err != nil {
		return err
	}
	d := drive{driveFlags: r.driveFlags, fleet: fleet.New(s), log: a.log}
	if !cmd.Flags().Changed("log-level") { // connections inside one process are no news
		d.log = logging.New(a.stderr, a.logFormat == "json", slog.LevelWarn)
	}
	cheat, err := r.attack.arm(cmd, s, d.log)
	if err != nil {
		return err
	}
	if cheat == nil && r.http != "" && s.Simulated() {
		cheat = attacker.Against(fleet.Target(s, 0), d.log) // idle until a visitor launches an attack
	}
	if r.attack.Attack != "" && s.Length() > 0 && r.attack.From >= uint64(s.Length()) {
		a.tell(slog.LevelWarn, fmt.Sprintf("the run ends after %d steps, before the attack starts at step %d; see --attack-from", s.Length(), r.attack.From))
	}
	d.options.Attacker, d.options.Referee, d.options.HonestCloud = cheat, true, lab.HonestCloud
	d.options.Patience = r.patience(s)
	if r.http == "" && r.listen == "" && d.fleet.Serial() && os.Getenv("GOMAXPROCS") == "" {
		runtime.GOMAXPROCS(1)
		defer runtime.SetDefaultGOMAXPROCS()
	}
	if r.fast && s.Team != nil {
		// A collection scans the stacks of all members. This memory is never touched, but
		// counts as live, so that more garbage may pile up between two collections.
		ballast := make([]byte, min(s.Team.Size(), 1000)*(128<<10))
		defer runtime.KeepAlive(ballast)
	}

	for i := range s.Clouds {
		listen, cheat := r.listen, cheat
		if i > 0 {
			listen, cheat = "", nil
		}
		own := fleet.Cloud{Addresses: []string{fmt.Sprintf("cloud %d of run", i+1)}}
		parts, err := a.localCloud(s, gatherers(s, &own), cheat, listen, r.open)
		if err != nil {
			return err
		}
		d.parts = append(d.parts, parts)
		d.fleet.Clouds = append(d.fleet.Clouds, own)
	}
	return a.drive(cmd, d)
}

// gatherers returns what serves the scenario's team in a cloud of this process.
func gatherers(s *plan.Plan, c *fleet.Cloud) []*cloud.Gatherer {
	switch {
	case s.Team == nil:
		return nil
	case s.Representative().Experiment.Lockstep:
		rounds := cloud.NewLockstep(s.Team.Team)
		c.Rounds = rounds
		return []*cloud.Gatherer{rounds.Gatherer}
	}
	return []*cloud.Gatherer{cloud.NewGatherer(s.Team.Team, s.Team.Gather)}
}

// localCloud returns a broker and a worker in this process. It also listens on
// listen, unless that is empty.
func (a *app) localCloud(s *plan.Plan, teams []*cloud.Gatherer, cheat *attacker.Attacker, listen string, open bool) ([]fx.Option, error) {
	evaluator, err := cloud.NewEvaluator(s.Public()...)
	if err != nil {
		return nil, err
	}
	config := site.Config{Config: broker.Config{Listeners: []string{"127.0.0.1:0"}, Access: anonymous(open)}}
	config.Limits.BytesPerSecond = math.MaxInt32 // under bgv, --fast outruns the usual limit
	config.Limits.Connections = 2 * scenario.MaxRobots
	if listen != "" {
		config.Listeners = append(config.Listeners, listen)
	}
	parts := []fx.Option{wiring.Broker(config, cheat), wiring.Worker(evaluator, teams, cloud.DefaultGroup, nil)}
	if listen == "" {
		return parts, nil
	}
	return append(parts, wiring.Mirror(), fx.Invoke(func(lc fx.Lifecycle, u *wiring.Uplink) {
		lc.Append(fx.StartHook(func() {
			a.tell(slog.LevelInfo, "the broker is at "+u.URLs[1]+"; subscribe to inspect/# and plant/+/status")
		}))
	})), nil
}

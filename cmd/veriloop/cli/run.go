package cli

import (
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
	"github.com/veriloop/veriloop/internal/scenario"
	"github.com/veriloop/veriloop/internal/site"
)

const maxRobots = 1000

// fastPatience is how long `run --fast` waits for a reply. Nothing is lost inside
// one process, so a busy machine should not change a simulation's result.
const fastPatience = 5 * time.Second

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
port. SCENARIO is a file, or the built-in khepera (the default), paper, mpc or policy.`,
		Example: `  veriloop run --fast
  veriloop run paper --attack copy --fast
  veriloop run --robots 6 --http 127.0.0.1:8080`,
		Args: needs("", 0, 1),
		RunE: func(cmd *cobra.Command, args []string) error { return a.run(cmd, args, r) },
	}
	r.bind(cmd)
	r.attack.bind(cmd)
	cmd.Flags().IntVar(&r.robots, "robots", 1, "run `N` robots, r1 to rN")
	cmd.Flags().Uint64Var(&r.seed, "seed", 0, "repeat a simulation exactly: noise, network, attacker and decoys follow from `N`")
	cmd.Flags().StringVar(&r.listen, "listen", "", "also listen on this `ADDR`, and publish the JSON mirror for MQTT explorers")
	cmd.Flags().BoolVar(&r.open, openFlag, false, openUsage)
	return cmd
}

func (r runFlags) ids(s *scenario.Scenario) ([]string, error) {
	if err := inRange("robots", r.robots, 1, maxRobots); err != nil {
		return nil, err
	}
	if r.robots > 1 && s.Plant.Device() {
		return nil, usagef("one real machine cannot serve %d robots\nhint: start a `veriloop robot` for each", r.robots)
	}
	ids := robotIDs(r.robots)
	if victim := r.attack.Robot; victim != "" && !slices.Contains(ids, victim) {
		return nil, usagef("--attack-robot %q is not one of r1 to r%d", victim, r.robots)
	}
	return ids, nil
}

func robotIDs(n int) []string {
	ids := make([]string, n)
	for i := range ids {
		ids[i] = fmt.Sprint("r", i+1)
	}
	return ids
}

// patience is none for an attack that races the real deadline.
func (r runFlags) patience(s *scenario.Scenario) time.Duration {
	if !s.Experiment.OwnTime() && (r.attack.Attack == "drop" || r.attack.Attack == "delay") {
		return 0
	}
	return fastPatience
}

func (a *app) run(cmd *cobra.Command, args []string, r runFlags) error {
	s, err := r.load(a, cmd, args)
	if err != nil {
		return err
	}
	if cmd.Flags().Changed("seed") {
		if !s.Plant.Simulated() {
			return usagef("--seed is for simulations: it makes the decoys predictable, and a plant of type %s is real", s.Plant.Type)
		}
		s = s.Seeded(r.seed)
	}
	if err := keepBrokersApart(cmd.Context(), s, listenerURL(r.listen)); err != nil {
		return err
	}
	ids, err := r.ids(s)
	if err != nil {
		return err
	}
	d := drive{driveFlags: r.driveFlags, fleet: fleet.New(s, ids...), log: a.log}
	if !cmd.Flags().Changed("log-level") { // connections inside one process are no news
		d.log = logging.New(a.stderr, a.logFormat == "json", slog.LevelWarn)
	}
	cheat, err := r.attack.arm(cmd, s, d.log)
	if err != nil {
		return err
	}
	if cheat == nil && r.http != "" && s.Plant.Simulated() {
		cheat = attacker.Against(fleet.Target(s, 0), d.log) // idle until a visitor launches an attack
	}
	if r.attack.Attack != "" && s.Length() > 0 && r.attack.From >= uint64(s.Length()) {
		a.tell(slog.LevelWarn, fmt.Sprintf("the run ends after %d steps, before the attack starts at step %d; see --attack-from", s.Length(), r.attack.From))
	}
	d.options.Attacker, d.options.Referee = cheat, true
	d.options.Patience = r.patience(s)
	if r.http == "" && r.listen == "" && d.fleet.Serial() && os.Getenv("GOMAXPROCS") == "" {
		runtime.GOMAXPROCS(1)
		defer runtime.SetDefaultGOMAXPROCS()
	}

	for i := range s.Clouds {
		listen, cheat := r.listen, cheat
		if i > 0 {
			listen, cheat = "", nil
		}
		parts, err := a.localCloud(s, cheat, listen, r.open)
		if err != nil {
			return err
		}
		d.parts = append(d.parts, parts)
		d.fleet.Clouds = append(d.fleet.Clouds, fleet.Cloud{Addresses: []string{fmt.Sprintf("cloud %d of run", i+1)}})
	}
	return a.drive(cmd, d)
}

// localCloud returns a broker and a worker in this process. It also listens on
// listen, unless that is empty.
func (a *app) localCloud(s *scenario.Scenario, cheat *attacker.Attacker, listen string, open bool) ([]fx.Option, error) {
	evaluator, err := cloud.NewEvaluator(s.Public()...)
	if err != nil {
		return nil, err
	}
	config := site.Config{Config: broker.Config{Listeners: []string{"127.0.0.1:0"}, Access: anonymous(open)}}
	config.Limits.BytesPerSecond = math.MaxInt32 // under bgv, --fast outruns the usual limit
	if listen != "" {
		config.Listeners = append(config.Listeners, listen)
	}
	parts := []fx.Option{wiring.Broker(config, cheat), wiring.Worker(evaluator, cloud.DefaultGroup, nil)}
	if listen == "" {
		return parts, nil
	}
	return append(parts, wiring.Mirror(), fx.Invoke(func(lc fx.Lifecycle, u *wiring.Uplink) {
		lc.Append(fx.StartHook(func() {
			a.tell(slog.LevelInfo, "the broker is at "+u.URLs[1]+"; subscribe to inspect/# and plant/+/status")
		}))
	})), nil
}

package cli

import (
	"fmt"
	"log/slog"
	"strings"

	"github.com/spf13/cobra"

	"github.com/veriloop/veriloop/attacker"
	"github.com/veriloop/veriloop/internal/fleet"
	"github.com/veriloop/veriloop/internal/plan"
	"github.com/veriloop/veriloop/internal/scenario"
	"github.com/veriloop/veriloop/internal/site"
	"github.com/veriloop/veriloop/shared/link"
)

const (
	defaultListen = "127.0.0.1:1883"
	openFlag      = "allow-anonymous-from-network"
	openUsage     = "let anyone on the network connect without credentials, and read or forge any message"
)

// aScenario is what most commands need as their argument.
var aScenario = "a scenario: a file, or one of " + strings.Join(scenario.BuiltIn(), ", ")

func completeWith(cmd *cobra.Command, flag string, words ...string) {
	// It fails only for a flag that does not exist, which a test would show.
	_ = cmd.RegisterFlagCompletionFunc(flag, cobra.FixedCompletions(words, cobra.ShellCompDirectiveNoFileComp))
}

func completeScenario(_ *cobra.Command, _ []string, typed string) (names []string, _ cobra.ShellCompDirective) {
	for _, name := range scenario.BuiltIn() {
		if typed != "" && strings.HasPrefix(name, typed) {
			names = append(names, name)
		}
	}
	return names, cobra.ShellCompDirectiveDefault
}

// needs checks the number of arguments, and names what is missing.
func needs(what string, least, most int) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		if len(args) < least {
			return fmt.Errorf("%s needs %s", cmd.Name(), what)
		}
		if most >= 0 && len(args) > most {
			return fmt.Errorf("unexpected argument %q", args[most])
		}
		return nil
	}
}

func inRange(flag string, value, low, high int) error {
	if value < low || value > high {
		return usagef("--%s must be from %d to %d, not %d", flag, low, high, value)
	}
	return nil
}

// linkFlags say how a client reaches its broker.
type linkFlags struct {
	url string
	site.Credentials
}

func (l *linkFlags) bind(cmd *cobra.Command) {
	f := cmd.Flags()
	f.StringVar(&l.url, "broker", "tcp://"+defaultListen, "the broker's `URL`, or a cluster's with commas between them: tcp://, ssl://, ws:// or wss://")
	f.StringVar(&l.Dir, "credentials", "", "take certificates, password and key from this provisioned `DIR`")
	f.StringVar(&l.CA, "ca", "", "trust the broker's certificate by the authority in this PEM `FILE`")
	f.StringVar(&l.Cert, "cert", "", "identify by the certificate in this PEM `FILE`")
	f.StringVar(&l.CertKey, "cert-key", "", "the PEM `FILE` with that certificate's key")
	f.StringVar(&l.Username, "username", "", "identify by this `NAME` and a password")
	f.StringVar(&l.PasswordFile, "password-file", "", "read the password from this `FILE` (default $"+site.PasswordVariable+")")
	f.StringVar(&l.ClientID, "client-id", "", "connect under this MQTT client `ID` (default: a robot's own id, or a random one)")
	f.StringSliceVar(&l.ALPN, "alpn", nil, "offer these `PROTOCOLS` in the TLS handshake, as some brokers need on port 443")
}

func (l *linkFlags) config(user string, log *slog.Logger) (link.Config, error) {
	c, err := l.Link(l.url, user)
	c.Log = log
	return c, usage(err)
}

// attackFlags describe one attack.
type attackFlags struct {
	attacker.Plan
	stage int
}

func attackNames() (names []string) {
	for _, a := range attacker.Attacks() {
		names = append(names, a.Name)
	}
	return names
}

func attackHelp() string {
	help := "Attacks:"
	for _, a := range attacker.Attacks() {
		help += fmt.Sprintf("\n  %-11s %s", a.Name, a.Summary)
		if a.Strength != 0 {
			help += fmt.Sprintf(" (default %v)", a.Strength)
		}
	}
	return help
}

func (p *attackFlags) bind(cmd *cobra.Command) {
	f := cmd.Flags()
	f.StringVar(&p.Attack, "attack", "", "tamper with replies by the attack of this `NAME`")
	f.Uint64Var(&p.From, "attack-from", 200, "attack from step `K` on")
	f.IntVar(&p.stage, "attack-stage", 0, attackStageUsage)
	f.StringVar(&p.Robot, "attack-robot", "", attackRobotUsage)
	f.Float64Var(&p.Strength, "attack-strength", 0, "the attack's strength `X` (default: its own)")
	completeWith(cmd, "attack", attackNames()...)
	cmd.Long += "\n\n" + attackHelp()
}

const (
	attackStageUsage = "attack stage `N` of each step, counted from 1 (default: the last)"
	attackRobotUsage = "attack only the robot with this `ID`, or make it the one that lies or spoils (default: all, or the first)"
)

func checkStage(cmd *cobra.Command, stage int, s *plan.Plan) error {
	if !cmd.Flags().Changed("attack-stage") {
		return nil
	}
	return inRange("attack-stage", stage, 1, len(s.Representative().Law.Stages()))
}

// arm returns an attacker that has launched the plan, or nil if none is asked for.
func (p *attackFlags) arm(cmd *cobra.Command, known *plan.Plan, log *slog.Logger) (*attacker.Attacker, error) {
	if p.Attack == "" {
		for _, name := range []string{"attack-from", "attack-stage", "attack-robot", "attack-strength", "attack-scenario"} {
			if cmd.Flags().Changed(name) {
				return nil, usagef("--%s needs --attack", name)
			}
		}
		return nil, nil
	}
	if cmd.Flags().Changed("attack-strength") && p.Strength == 0 {
		return nil, usagef("--attack-strength 0 would be no attack")
	}
	if attack, err := attacker.Lookup(p.Attack); err == nil && attack.FromMember() && cmd.Name() != "run" {
		return nil, usagef("the attack %s comes from a member of a team, and this command plays a cloud\nhint: give it to run, sweep or trials", p.Attack)
	}
	if p.Attack == "cross" && known.Representative().Reference.Moves() {
		log.Warn("cross needs a constant set-point to pass the decoys, and this reference moves")
	}
	if err := checkStage(cmd, p.stage, known); err != nil {
		return nil, err
	}
	if own, err := known.Only(p.Robot); err == nil {
		known = own
	}
	a := attacker.Against(fleet.Target(known, p.stage), log)
	return a, usage(a.Launch(p.Plan))
}

package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/veriloop/veriloop/broker"
	"github.com/veriloop/veriloop/internal/files/text"
	"github.com/veriloop/veriloop/internal/scenario"
	"github.com/veriloop/veriloop/internal/scheme"
	"github.com/veriloop/veriloop/internal/site"
)

type provisionFlags struct {
	site.Client
	robots             int
	add, revoke, hosts []string
	nodes              []string
	role, listen       string
	scenario           string
	renew, team        bool
}

func (a *app) provisionCommand() *cobra.Command {
	var p provisionFlags
	cmd := &cobra.Command{
		Use:   "provision DIR",
		Short: "Write a fleet's certificates, keys and broker configuration",
		Long: `Write a fleet's authority, certificates, robot keys and broker configuration to
DIR, with the clients cloud and observer. Later, add or revoke clients, or renew
the broker's certificate; a running broker follows within seconds. Nothing is ever
deleted: what is replaced moves to DIR/revoked.

With --team, every robot also gets a team's key, and so do those added later. It is
replaced whenever a robot is revoked. --scenario adds a scenario's robots by their
own ids, and implies --team if they are one.`,
		Example: `  veriloop provision fleet --robots 3 --host broker.lab
  veriloop provision fleet --robots 3 --cluster n1.lab,n2.lab,n3.lab
  veriloop provision fleet --robots 6 --team
  veriloop provision fleet --scenario platoon.yaml
  veriloop provision fleet --add r4
  veriloop provision fleet --revoke r2 --add r2
  veriloop provision fleet --add hall-gateway --gateway-for r5,r6
  veriloop provision fleet --renew-broker --host new-name.lab`,
		Args: needs("a folder", 1, 1),
		RunE: func(cmd *cobra.Command, args []string) error { return a.provision(cmd, site.Folder(args[0]), p) },
	}
	f := cmd.Flags()
	f.IntVar(&p.robots, "robots", 0, "in a new folder, make `N` robots, r1 to rN")
	f.StringVar(&p.scenario, "scenario", "", "add each robot of this `SCENARIO` that the folder lacks")
	f.BoolVar(&p.team, "team", false, "give every robot a team's key, now and when it is added")
	f.StringSliceVar(&p.hosts, "host", nil, "the `NAMES` or addresses by which clients reach the broker; --renew-broker adds them to the old ones")
	f.StringSliceVar(&p.nodes, "cluster", nil, "in a new folder, also configure NATS nodes on these `HOSTS`; all clients then get passwords")
	f.StringVar(&p.listen, "listen", ":8883", "in a new folder, the `ADDR` of the broker's TLS listener")
	f.StringSliceVar(&p.add, "add", nil, "add clients with these `NAMES`")
	f.StringSliceVar(&p.revoke, "revoke", nil, "revoke the clients with these `NAMES`, before adding any")
	f.BoolVar(&p.renew, "renew-broker", false, "give the broker a new certificate; clients keep their credentials")
	f.StringVar(&p.role, "role", string(broker.RoleRobot), "the `ROLE` of added clients: robot, cloud or observer")
	f.StringSliceVar(&p.Robots, "gateway-for", nil, "the added client is a bridge for the robots with these `IDS`")
	f.BoolVar(&p.Password, "password", false, "give new clients a password as well as a certificate")
	f.IntVar(&p.KeyBits, "key-bits", scheme.DefaultKeyBits, "make robots' keys of `N` bits")
	completeWith(cmd, "role", string(broker.RoleRobot), string(broker.RoleCloud), string(broker.RoleObserver))
	return cmd
}

// clients returns those to add, once it is sure that all can be. Those of robots
// are among them, unless they are there or named already.
func (p provisionFlags) clients(cmd *cobra.Command, folder site.Folder, robots []string) (clients []site.Client, err error) {
	if err := cmp.Or(inRange("robots", p.robots, 0, 100_000), inRange("key-bits", p.KeyBits, scheme.MinKeyBits, scheme.MaxKeyBits)); err != nil {
		return nil, err
	}
	if cmd.Flags().Changed("cluster") {
		if err := site.CheckNodes(p.nodes); err != nil {
			return nil, usagef("--cluster: %w", err)
		}
	}
	password := p.Password || p.nodes != nil || folder.HasCluster()
	add := func(role broker.Role, robots []string, names ...string) {
		for _, name := range names {
			clients = append(clients, site.Client{Name: name, Role: role, Robots: robots, Password: password, KeyBits: p.KeyBits})
		}
	}
	given, changes := cmd.Flags().Changed, len(p.add)+len(p.revoke)+len(robots) > 0 || p.team
	switch {
	case given("robots") && given("scenario"):
		return nil, usagef("--scenario names the robots, so it takes no --robots")
	case !folder.Exists() && p.renew:
		return nil, usagef("%s is not a fleet's folder, so it has no broker to renew", folder)
	case !folder.Exists():
		add(broker.RoleCloud, nil, "cloud")
		add(broker.RoleObserver, nil, "observer")
		add(broker.RoleRobot, nil, scenario.NumberedIDs(p.robots)...)
	case given("robots") || given("listen") || given("cluster") || (!p.renew && (given("host") || !changes)):
		return nil, usagef("%s is already provisioned, and is never overwritten\nhint: change it with --add, --revoke, --team or --renew-broker", folder)
	}
	add(broker.RoleRobot, nil, slices.DeleteFunc(robots, func(id string) bool { return folder.Has(id) || slices.Contains(p.add, id) })...)
	add(broker.Role(p.role), p.Robots, p.add...)
	return clients, usage(folder.CheckChange(p.revoke, clients))
}

func (a *app) provision(cmd *cobra.Command, folder site.Folder, p provisionFlags) (err error) {
	var robots []string
	if p.scenario != "" {
		s, err := a.loadScenario([]string{p.scenario})
		if err != nil {
			return err
		}
		robots, p.team = s.Robots(), p.team || s.Team != nil
	}
	clients, err := p.clients(cmd, folder, robots)
	if err != nil {
		return err
	}
	if !folder.Exists() {
		if err := folder.Create(append(p.hosts, p.nodes...), p.listen); err != nil {
			return usage(err)
		}
		a.say("Made the broker: veriloop broker --config %s", folder.BrokerConfig())
	}
	if p.nodes != nil {
		if err := folder.CreateCluster(p.nodes); err != nil {
			return err
		}
		a.say("Made the cluster: on each node, in a copy of that folder, nats-server -c nats.conf -n NAME")
	}
	if folder.HasCluster() {
		// Whatever fails below, the nodes must lose the users that have been revoked.
		defer func() {
			err = errors.Join(err, folder.WriteUsers())
			if p.nodes == nil {
				a.say("Bring each node's copy of the broker's folder up to date, and run there: nats-server --signal reload")
			}
		}()
	}
	if p.renew {
		c, err := folder.RenewBroker(p.hosts)
		if err != nil {
			return usage(err)
		}
		a.say("Renewed the broker's certificate until %s, for %s. Clients keep their credentials.", c.NotAfter.Format(time.DateOnly), strings.Join(site.Hosts(c), ", "))
	}
	return a.changeClients(cmd.Context(), folder, p, clients)
}

// say prints one line.
func (a *app) say(format string, args ...any) {
	fmt.Fprintln(a.stdout, text.Line(fmt.Sprintf(format, args...)))
}

// changeClients revokes and then adds, and keeps the team's key in step.
func (a *app) changeClients(ctx context.Context, folder site.Folder, p provisionFlags, clients []site.Client) (err error) {
	replaces := slices.ContainsFunc(p.revoke, folder.KnowsTeamKey)
	if replaces {
		kept, err := folder.ReplaceTeamKey()
		if err != nil {
			return err
		}
		a.say("Replaced the team's key, which a revoked robot knows; the old one is %s", kept)
	}
	for _, name := range p.revoke {
		archive, err := folder.Revoke(name)
		if err != nil {
			return err
		}
		a.say("Revoked %s; its files are in %s", name, archive)
	}
	if p.team && !folder.HasTeam() {
		if err := folder.CreateTeam(); err != nil {
			return err
		}
	}
	if folder.HasTeam() {
		// Whatever fails below, the robots that are there must get the current key.
		defer func() { err = errors.Join(err, a.shareTeamKey(folder, replaces)) }()
	}
	for _, c := range clients {
		if err := folder.Add(ctx, c); err != nil {
			return err
		}
		a.say("Added the %s %s: --credentials %s", c.Role, c.Name, folder.Client(c.Name))
	}
	return nil
}

func (a *app) shareTeamKey(folder site.Folder, replaced bool) error {
	given, err := folder.ShareTeamKey()
	if len(given) > 0 {
		a.say("Put the team's key with the credentials of %s. A robot with no folder here needs a copy of %s", text.Count(len(given), "robot"), folder.TeamKey())
	}
	if replaced {
		a.say("Bring each member its new team.json, and restart them all: until then they use the old key.")
	}
	if err != nil {
		return fmt.Errorf("%w\nhint: some robots may lack the team's key; mend that, and run veriloop provision %s --team", err, folder)
	}
	return nil
}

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
	"github.com/veriloop/veriloop/internal/plan"
	"github.com/veriloop/veriloop/internal/scenario"
	"github.com/veriloop/veriloop/internal/scheme"
	"github.com/veriloop/veriloop/internal/site"
)

type provisionFlags struct {
	site.Client
	robots               int
	add, revoke, renew   []string
	hosts, nodes, clouds []string
	role, listen         string
	scenario             string
	renewBroker, team    bool

	// These are from the scenario.
	listed   []string // its robots
	teamName string   // empty unless they are a team
}

func (a *app) provisionCommand() *cobra.Command {
	var p provisionFlags
	cmd := &cobra.Command{
		Use:   "provision DIR",
		Short: "Write a fleet's certificates, keys and broker configuration",
		Long: `Write a fleet's authority, certificates, robot keys and broker configuration to
DIR, with the clients cloud and observer. Later, add, renew or revoke clients, or
renew the broker's certificate; a running broker follows within seconds. Nothing is
ever deleted: what is replaced moves to DIR/revoked.

--scenario adds a scenario's robots by their own ids. If they are a team, they get
a key of their own, which is replaced whenever one of them is revoked.

With --clouds, the second cloud is in DIR/cloud-2, and so on. Each has its own
authority, broker and workers. A robot is added, renewed and revoked at all of them.`,
		Example: `  veriloop provision fleet --robots 3 --host broker.lab
  veriloop provision fleet --robots 3 --cluster n1.lab,n2.lab,n3.lab
  veriloop provision fleet --scenario park.yaml --clouds a.example,b.example,c.example
  veriloop provision fleet --add r4 --renew r1 --revoke r2
  veriloop provision fleet --add hall-gateway --gateway-for r5,r6
  veriloop provision fleet --renew-broker --host new-name.lab`,
		Args: needs("a folder", 1, 1),
		RunE: func(cmd *cobra.Command, args []string) error { return a.provision(cmd, site.Folder(args[0]), p) },
	}
	f := cmd.Flags()
	f.IntVar(&p.robots, "robots", 0, "in a new folder, make `N` robots, r1 to rN")
	f.StringVar(&p.scenario, "scenario", "", "add each robot of this `SCENARIO` that the folder lacks")
	f.BoolVar(&p.team, "team", false, "give every robot one team's key, now and when it is added; or put back a copy that is missing")
	f.StringSliceVar(&p.hosts, "host", nil, "the `NAMES` or addresses by which clients reach the broker; --renew-broker adds them to the old ones")
	f.StringSliceVar(&p.nodes, "cluster", nil, "in a new folder, also configure NATS nodes on these `HOSTS`; all clients then get passwords")
	f.StringSliceVar(&p.clouds, "clouds", nil, "in a new folder, make an independent cloud on each of these `HOSTS`")
	f.StringVar(&p.listen, "listen", ":8883", "in a new folder, the `ADDR` of the broker's TLS listener")
	f.StringSliceVar(&p.add, "add", nil, "add clients with these `NAMES`")
	f.StringSliceVar(&p.revoke, "revoke", nil, "revoke the clients with these `NAMES`, before adding any")
	f.StringSliceVar(&p.renew, "renew", nil, "give the clients with these `NAMES` new certificates; their keys and passwords stay")
	f.BoolVar(&p.renewBroker, "renew-broker", false, "give the broker a new certificate; clients keep their credentials")
	f.StringVar(&p.role, "role", string(broker.RoleRobot), "the `ROLE` of added clients: robot, cloud or observer")
	f.StringSliceVar(&p.Robots, "gateway-for", nil, "the added client is a bridge for the robots with these `IDS`")
	f.BoolVar(&p.Password, "password", false, "give new clients a password as well as a certificate")
	f.IntVar(&p.KeyBits, "key-bits", scheme.DefaultKeyBits, "make robots' keys of `N` bits")
	completeWith(cmd, "role", string(broker.RoleRobot), string(broker.RoleCloud), string(broker.RoleObserver))
	return cmd
}

// checkClouds refuses clouds or nodes that could not be made.
func (p provisionFlags) checkClouds(given func(flag string) bool) error {
	switch {
	case given("clouds") && given("cluster"):
		return usagef("--cluster makes one cloud of several nodes, so it takes no --clouds")
	case given("clouds") && (len(p.clouds) < 1 || len(p.clouds) > scenario.MaxClouds):
		return usagef("--clouds takes 1 to %d hosts", scenario.MaxClouds)
	case given("cluster"):
		if err := site.CheckNodes(p.nodes); err != nil {
			return usagef("--cluster: %w", err)
		}
	}
	return usage(site.CheckHosts(p.clouds))
}

// clients returns those to add, once it is sure that all can be. The scenario's robots
// are among them, unless they are there or named already.
func (p provisionFlags) clients(given func(flag string) bool, folder site.Folder) (clients []site.Client, err error) {
	if err := cmp.Or(inRange("robots", p.robots, 0, 100_000), inRange("key-bits", p.KeyBits, scheme.MinKeyBits, scheme.MaxKeyBits), p.checkClouds(given)); err != nil {
		return nil, err
	}
	password := p.Password || p.nodes != nil || folder.HasCluster()
	add := func(role broker.Role, robots []string, names ...string) {
		for _, name := range names {
			clients = append(clients, site.Client{Name: name, Role: role, Robots: robots, Password: password, KeyBits: p.KeyBits})
		}
	}
	changes := len(p.add)+len(p.revoke)+len(p.renew)+len(p.listed) > 0 || p.team
	switch {
	case given("robots") && given("scenario"):
		return nil, usagef("--scenario names the robots, so it takes no --robots")
	case !folder.Exists() && p.renewBroker:
		return nil, usagef("%s is not a fleet's folder, so it has no broker to renew", folder)
	case !folder.Exists():
		add(broker.RoleCloud, nil, "cloud")
		add(broker.RoleObserver, nil, "observer")
		add(broker.RoleRobot, nil, plan.NumberedIDs(p.robots)...)
	case slices.ContainsFunc([]string{"robots", "listen", "cluster", "clouds"}, given) || (!p.renewBroker && (given("host") || !changes)):
		return nil, usagef("%s is already provisioned, and is never overwritten\nhint: change it with --add, --renew, --revoke, --scenario or --renew-broker", folder)
	}
	add(broker.RoleRobot, nil, slices.DeleteFunc(slices.Clone(p.listed), func(id string) bool { return folder.Has(id) || slices.Contains(p.add, id) })...)
	add(broker.Role(p.role), p.Robots, p.add...)
	return clients, usage(folder.CheckChange(p.revoke, p.renew, clients))
}

func (a *app) provision(cmd *cobra.Command, folder site.Folder, p provisionFlags) (err error) {
	if err := a.needsNoScenario(); err != nil && p.scenario == "" {
		return err
	}
	if p.scenario != "" {
		s, err := a.loadScenario([]string{p.scenario})
		if err != nil {
			return err
		}
		p.listed = s.RobotIDs()
		if s.Team != nil {
			p.teamName = s.Team.Name()
		}
	}
	clients, err := p.clients(cmd.Flags().Changed, folder)
	if err != nil {
		return err
	}
	teams, err := p.teams(folder)
	if err != nil {
		return usage(err)
	}
	if !folder.Exists() {
		if err := a.createClouds(cmd.Context(), folder, p, clients); err != nil {
			return err
		}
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
	if p.renewBroker {
		c, err := folder.RenewBroker(p.hosts)
		if err != nil {
			return usage(err)
		}
		a.say("Renewed the broker's certificate until %s, for %s. Clients keep their credentials.", c.NotAfter.Format(time.DateOnly), strings.Join(site.Hosts(c), ", "))
	}
	return a.changeClients(cmd.Context(), folder, teams, p, clients)
}

// say prints one line.
func (a *app) say(format string, args ...any) {
	fmt.Fprintln(a.stdout, text.Line(fmt.Sprintf(format, args...)))
}

// createClouds fills a new folder, but for the first cloud's clients.
func (a *app) createClouds(ctx context.Context, folder site.Folder, p provisionFlags, clients []site.Client) error {
	first := min(len(p.clouds), 1)
	if err := folder.Create(slices.Concat(p.hosts, p.nodes, p.clouds[:first]), p.listen); err != nil {
		return usage(err)
	}
	a.say("Made the broker: veriloop broker --config %s", folder.BrokerConfig())
	for i, host := range p.clouds[first:] {
		spare := folder.Spare(i)
		if err := spare.Create([]string{host}, p.listen); err != nil {
			return err
		}
		for _, c := range clients[:2] { // its own worker and observer
			if err := spare.Add(ctx, c); err != nil {
				return err
			}
		}
		a.say("Made cloud %d, with a worker and an observer of its own: veriloop broker --config %s", i+2, spare.BrokerConfig())
	}
	if p.nodes == nil {
		return nil
	}
	if err := folder.CreateCluster(p.nodes); err != nil {
		return err
	}
	a.say("Made the cluster: on each node, in a copy of that folder, nats-server -c nats.conf -n NAME")
	return nil
}

// changeClients revokes, renews and then adds, and keeps the teams' keys in step.
func (a *app) changeClients(ctx context.Context, folder site.Folder, teams *site.Teams, p provisionFlags, clients []site.Client) (err error) {
	// Whatever fails below, the robots that are there must get the current key.
	defer func() { err = errors.Join(err, a.shareTeamKeys(folder, teams)) }()
	if err := a.replaceTeamKeys(teams, "a revoked robot", teams.KnownTo(p.revoke)...); err != nil {
		return err
	}
	for _, name := range p.revoke {
		archive, err := folder.Revoke(name)
		if err != nil {
			return err
		}
		a.say("Revoked %s; its files are in %s", name, archive)
	}
	for _, name := range p.renew {
		if err := folder.Renew(name); err != nil {
			return err
		}
		a.say("Renewed the certificate of %s. Bring it %s first, and then the broker its identity; neither needs a restart.", name, folder.Client(name))
	}
	if err := a.changeTeams(folder, teams, p); err != nil {
		return err
	}
	for _, c := range clients {
		if err := folder.Add(ctx, c); err != nil {
			return err
		}
		a.say("Added the %s %s: --credentials %s", c.Role, c.Name, folder.Client(c.Name))
	}
	return nil
}

package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/veriloop/veriloop/broker"
	"github.com/veriloop/veriloop/internal/files"
	"github.com/veriloop/veriloop/internal/files/text"
	"github.com/veriloop/veriloop/internal/scenario"
	"github.com/veriloop/veriloop/internal/scheme"
	"github.com/veriloop/veriloop/internal/site"
)

func (a *app) keygenCommand() *cobra.Command {
	var bits int
	var out string
	cmd := &cobra.Command{
		Use:     "keygen FILE",
		Short:   "Make a robot's Paillier key",
		Long:    "Make a robot's Paillier key, readable by its owner only. No file is overwritten.",
		Example: "  veriloop keygen r1.json --bits 3072",
		Args:    needs("", 0, 1),
		RunE: func(cmd *cobra.Command, args []string) error {
			if out != "" {
				args = append(args, out)
			}
			if len(args) != 1 {
				return usagef("keygen needs the name of one new file")
			}
			return a.keygen(cmd.Context(), args[0], bits)
		},
	}
	cmd.Flags().IntVar(&bits, "bits", scheme.DefaultKeyBits, "make a key of `N` bits, from 1024 to 4096")
	cmd.Flags().StringVar(&out, "out", "", "another way to name the `FILE`")
	return cmd
}

func (a *app) keygen(ctx context.Context, path string, bits int) error {
	if err := inRange("bits", bits, scheme.MinKeyBits, scheme.MaxKeyBits); err != nil {
		return err
	}
	if bits < scheme.DefaultKeyBits {
		a.tell(slog.LevelWarn, fmt.Sprintf("a %d-bit key is weak", bits))
	}
	key, err := scheme.GenerateKey(ctx, bits)
	if err != nil {
		return err
	}
	if err = files.WriteNew(path, key.Marshal(), files.Secret); errors.Is(err, fs.ErrExist) {
		return usagef("%s already exists, and a key is never overwritten", path)
	} else if err != nil {
		return usage(err)
	}
	_, err = fmt.Fprintf(a.stdout, "Wrote a %d-bit key to %s.\n", bits, text.Line(path))
	return err
}

type provisionFlags struct {
	site.Client
	robots             int
	add, revoke, hosts []string
	nodes              []string
	role, listen       string
	renew              bool
}

func (a *app) provisionCommand() *cobra.Command {
	var p provisionFlags
	cmd := &cobra.Command{
		Use:   "provision DIR",
		Short: "Write a fleet's certificates, keys and broker configuration",
		Long: `Write a fleet's authority, certificates, robot keys and broker configuration to
DIR, with the clients cloud and observer. Later, add or revoke clients, or renew
the broker's certificate; a running broker follows within seconds. Nothing is ever
deleted: what is replaced moves to DIR/revoked.`,
		Example: `  veriloop provision fleet --robots 3 --host broker.lab
  veriloop provision fleet --robots 3 --cluster n1.lab,n2.lab,n3.lab
  veriloop provision fleet --add r4
  veriloop provision fleet --revoke r2 --add r2
  veriloop provision fleet --add hall-gateway --gateway-for r5,r6
  veriloop provision fleet --renew-broker --host new-name.lab`,
		Args: needs("a folder", 1, 1),
		RunE: func(cmd *cobra.Command, args []string) error { return a.provision(cmd, site.Folder(args[0]), p) },
	}
	f := cmd.Flags()
	f.IntVar(&p.robots, "robots", 0, "in a new folder, make `N` robots, r1 to rN")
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

// clients returns those to add, once it is sure that all can be.
func (p provisionFlags) clients(cmd *cobra.Command, folder site.Folder) (clients []site.Client, err error) {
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
	switch given := cmd.Flags().Changed; {
	case !folder.Exists() && p.renew:
		return nil, usagef("%s is not a fleet's folder, so it has no broker to renew", folder)
	case !folder.Exists():
		add(broker.RoleCloud, nil, "cloud")
		add(broker.RoleObserver, nil, "observer")
		add(broker.RoleRobot, nil, scenario.NumberedIDs(p.robots)...)
	case given("robots") || given("listen") || given("cluster") || (!p.renew && (given("host") || len(p.add)+len(p.revoke) == 0)):
		return nil, usagef("%s is already provisioned, and is never overwritten\nhint: change it with --add, --revoke or --renew-broker", folder)
	}
	add(broker.Role(p.role), p.Robots, p.add...)
	return clients, usage(folder.CheckChange(p.revoke, clients))
}

func (a *app) provision(cmd *cobra.Command, folder site.Folder, p provisionFlags) (err error) {
	clients, err := p.clients(cmd, folder)
	if err != nil {
		return err
	}
	say := func(format string, args ...any) { fmt.Fprintln(a.stdout, text.Line(fmt.Sprintf(format, args...))) }
	if !folder.Exists() {
		if err := folder.Create(append(p.hosts, p.nodes...), p.listen); err != nil {
			return usage(err)
		}
		say("Made the broker: veriloop broker --config %s", folder.BrokerConfig())
	}
	if p.nodes != nil {
		if err := folder.CreateCluster(p.nodes); err != nil {
			return err
		}
		say("Made the cluster: on each node, in a copy of that folder, nats-server -c nats.conf -n NAME")
	}
	if folder.HasCluster() {
		// Whatever fails below, the nodes must lose the users that have been revoked.
		defer func() {
			err = errors.Join(err, folder.WriteUsers())
			if p.nodes == nil {
				say("Bring each node's copy of the broker's folder up to date, and run there: nats-server --signal reload")
			}
		}()
	}
	if p.renew {
		c, err := folder.RenewBroker(p.hosts)
		if err != nil {
			return usage(err)
		}
		say("Renewed the broker's certificate until %s, for %s. Clients keep their credentials.", c.NotAfter.Format(time.DateOnly), strings.Join(site.Hosts(c), ", "))
	}
	for _, name := range p.revoke {
		archive, err := folder.Revoke(name)
		if err != nil {
			return err
		}
		say("Revoked %s; its files are in %s", name, archive)
	}
	for _, c := range clients {
		if err := folder.Add(cmd.Context(), c); err != nil {
			return err
		}
		say("Added the %s %s: --credentials %s", c.Role, c.Name, folder.Client(c.Name))
	}
	return nil
}

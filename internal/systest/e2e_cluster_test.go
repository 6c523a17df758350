//go:build e2e

package systest

import (
	"crypto/rand"
	"encoding/json"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/veriloop/veriloop/internal/record"
)

// A cluster is deployments/compose/cluster.yaml, running.
type cluster struct {
	t         *testing.T
	name, dir string
}

func startCluster(t *testing.T) cluster {
	c := cluster{t, "veriloop-test-" + strings.ToLower(rand.Text()[:8]), t.TempDir()}
	t.Setenv("VERILOOP_IMAGE", c.name)
	t.Setenv("COMPOSE_PROJECT_NAME", c.name)
	tool(t, inRepo("deployments/compose"), "cp", "compose.sh", "cluster.yaml", c.dir)
	tool(t, inRepo("."), "make", "cluster-image", "IMAGE="+c.name)
	t.Cleanup(func() {
		if t.Failed() {
			t.Log(c.compose("logs", "--tail", "25"))
		}
		c.compose("down", "--timeout", "1")
		c.docker("image", "rm", c.name+"-nats", c.name)
	})
	c.compose("up", "-d", "n1", "n2", "n3")
	c.awaitHealth("n1", "n2", "n3")
	// A healthy node admits no MQTT client until its streams have leaders. Wait for
	// that, so that each robot gets the node of its choice.
	for _, node := range []string{"n1", "n2", "n3"} {
		eventually(t, node+" admits a client", func() bool { return spawn(t, "docker", c.statusCommand("ssl://"+node)...).succeeds() })
	}
	c.compose("up", "-d")
	return c
}

func (c cluster) docker(args ...string) string {
	return tool(c.t, c.dir, append([]string{"docker"}, args...)...)
}

func (c cluster) compose(args ...string) string {
	return tool(c.t, c.dir, append([]string{"./compose.sh", "--cluster"}, args...)...)
}

func (c cluster) container(service string) string {
	return c.docker("ps", "-aq", "--filter", "label=com.docker.compose.project="+c.name, "--filter", "label=com.docker.compose.service="+service)
}

func (c cluster) awaitHealth(nodes ...string) {
	for _, node := range nodes {
		id := c.container(node)
		eventually(c.t, node+" is healthy", func() bool {
			return spawn(c.t, "docker", "exec", id, "/veriloop", "health", "127.0.0.1:8222").succeeds()
		})
	}
}

func (p *process) succeeds() bool {
	<-p.exited
	return p.cmd.ProcessState.Success()
}

// nodeOf returns the node to which a robot last connected.
func (c cluster) nodeOf(id string) string {
	log := spawn(c.t, "docker", "logs", c.container(id)).exits(0).stderr.String()
	connections := regexp.MustCompile(`msg=connected broker=ssl://(n\d)`).FindAllStringSubmatch(log, -1)
	return connections[len(connections)-1][1]
}

// result returns the path of a robot's file. A second run would mean that it was lost.
func (c cluster) result(id, name string) string {
	runs := must(filepath.Glob(c.dir + "/cluster/state/" + id + "/runs/*"))
	if len(runs) > 1 {
		c.t.Fatalf("%s has been restarted", id)
	}
	return filepath.Join(append(runs, name)...)
}

func (c cluster) rows(id string) []row { return readRows(c.t, c.result(id, id+".csv")) }

func (c cluster) moves(ids ...string) {
	for _, id := range ids {
		awaitRows(c.t, 10, "ok", func() []row { return c.rows(id) })
	}
}

var clusterRobots = []string{"r1", "r2", "r3"}

// survives applies a Docker command to a robot's node. It checks what that costs the
// robots elsewhere, until all move again, and returns the node.
func (c cluster) survives(victim string, mostMissed int, fault ...string) string {
	nodes, before := map[string]string{}, map[string]int{}
	for _, id := range clusterRobots {
		nodes[id], before[id] = c.nodeOf(id), len(c.rows(id))
	}
	c.docker(append(fault, c.container(nodes[victim]))...)
	eventually(c.t, victim+" is on another node", func() bool { return c.nodeOf(victim) != nodes[victim] })
	c.moves(clusterRobots...)
	elsewhere := 0
	for _, id := range clusterRobots {
		missed := len(slices.DeleteFunc(c.rows(id)[before[id]:], func(r row) bool { return r["status"] == "ok" }))
		c.t.Logf("docker %s %s: %s on %s missed %d periods", fault[0], nodes[victim], id, nodes[id], missed)
		if nodes[id] == nodes[victim] {
			continue
		}
		elsewhere++
		if missed > mostMissed {
			c.t.Errorf("%s lost too much by the fault of another node", id)
		}
	}
	if elsewhere == 0 {
		c.t.Error("all robots were on one node")
	}
	return nodes[victim]
}

// cutOffLimit returns how many periods a node that is cut off may cost a robot elsewhere.
// Early releases of NATS 2.9 skip the ping to a node while they have messages for it, so
// they notice its loss only in a pause.
func (c cluster) cutOffLimit() int {
	log := spawn(c.t, "docker", "logs", c.container("n1")).exits(0).stderr.String()
	if regexp.MustCompile(`Version: +2\.9\.(1?\d|2[0-4])\b`).MatchString(log) {
		c.t.Log("this NATS is slow to notice a node that is cut off")
		return 20
	}
	return 3
}

// statusCommand returns Docker's arguments for veriloop status.
func (c cluster) statusCommand(brokers string) []string {
	return []string{
		"run", "--rm", "--network", c.name + "_default", "--user", "0", "--volume", c.dir + "/cluster/clients/observer:/credentials:ro",
		c.name, "status", "--broker", brokers, "--credentials", "/credentials",
	}
}

func TestE2ECluster(t *testing.T) {
	c := startCluster(t)
	c.moves(clusterRobots...)
	killed := c.survives("r3", 3, "kill")
	c.docker("start", c.container(killed))
	c.awaitHealth("n1", "n2", "n3")
	c.survives("r2", c.cutOffLimit(), "network", "disconnect", c.name+"_default")

	if table := c.docker(c.statusCommand("ssl://n1,ssl://n2,ssl://n3")...); !strings.Contains(table, "3 running") {
		t.Errorf("the status is\n%s", table)
	}
	c.compose("stop", "r1", "r2", "r3")
	for _, id := range clusterRobots {
		var s record.Summary
		check(t, json.Unmarshal(must(os.ReadFile(c.result(id, "summary.json"))), &s))
		// A second reply would be ignored, as is a late one, and that to the last request.
		if r := s.Robots[0]; r.Ignored > min(r.Missed+1, r.Steps/2) {
			t.Errorf("%s ignored %d replies in %d steps and %d misses", id, r.Ignored, r.Steps, r.Missed)
		}
		audit(t, "khepera", c.rows(id))
	}
}

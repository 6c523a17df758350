//go:build e2e

package systest

import (
	"crypto/rand"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/veriloop/veriloop/internal/systest/kheperatest"
)

func TestE2ECompose(t *testing.T) {
	name, dir := "veriloop-test-"+strings.ToLower(rand.Text()[:8]), t.TempDir()
	t.Setenv("VERILOOP_IMAGE", name)
	t.Setenv("COMPOSE_PROJECT_NAME", name)
	tool(t, inRepo("deployments/compose"), "cp", "-r", "compose.sh", "compose.yaml", "team.yaml", "scenario", dir)
	tool(t, inRepo("."), "make", "image", "IMAGE="+name)
	docker := func(args ...string) string { return tool(t, dir, append([]string{"docker"}, args...)...) }
	compose := func(args ...string) string {
		return tool(t, dir, append([]string{"./compose.sh", "--profile", "attacker"}, args...)...)
	}
	t.Cleanup(func() {
		if t.Failed() {
			t.Log(compose("logs", "--tail", "15"))
		}
		compose("down")
		docker("image", "rm", name)
	})
	tool(t, dir, "./compose.sh", "up", "-d")

	ids := map[string]string{}
	for _, service := range []string{"broker", "cloud1", "cloud2", "r1", "r2", "r3"} {
		ids[service] = compose("ps", "-q", service)
		eventually(t, service+" is healthy", func() bool { return docker("inspect", "-f", "{{.State.Health.Status}}", ids[service]) == "healthy" })
		if user := docker("inspect", "-f", "{{.Config.User}}", ids[service]); user == "" || strings.HasPrefix(user, "0:") {
			t.Errorf("%s runs as root", service)
		}
	}
	runs := func(id string) []string {
		return must(filepath.Glob(dir + "/fleet/state/" + id + "/runs/*/" + id + ".csv"))
	}
	rows := func(id string) (all []row) {
		for _, file := range runs(id) {
			all = append(all, readRows(t, file)...)
		}
		return all
	}
	next := func(id string, n int, status string) { awaitRows(t, n, status, func() []row { return rows(id) }) }

	docker("kill", ids["cloud1"])
	next("r1", 10, "ok")
	docker("start", ids["cloud1"])

	docker("network", "disconnect", name+"_default", ids["r3"])
	next("r3", 5, "missed")
	docker("network", "connect", name+"_default", ids["r3"])
	next("r3", 10, "ok")

	compose("up", "-d", "attacker")
	eventually(t, "r2 stops", func() bool { _, err := os.Stat(dir + "/fleet/state/r2/r2.stop"); return err == nil })
	compose("stop", "attacker")
	before := len(rows("r2"))
	refusals := func() int {
		return strings.Count(spawn(t, "docker", "logs", ids["r2"]).exits(0).stderr.String(), "stays stopped")
	}
	eventually(t, "r2 waits", func() bool { return refusals() == 1 })
	docker("restart", ids["r2"])
	eventually(t, "r2 refuses to start", func() bool { return refusals() == 2 })
	next("r1", 5, "ok")
	if all := rows("r2"); len(all) != before || all[before-1]["status"] != "tampered" {
		t.Errorf("r2 went on: %v", all[len(all)-1])
	}
	if slices.ContainsFunc(append(rows("r1"), rows("r3")...), func(r row) bool { return r["status"] == "tampered" }) {
		t.Error("another robot raised an alarm")
	}

	if restarts := docker("inspect", "-f", "{{.RestartCount}}", ids["r2"]); restarts != "0" || refusals() != 2 {
		t.Errorf("Docker restarted r2 %s times", restarts)
	}

	compose("run", "--rm", "--entrypoint", "/veriloop", "r2", "reset", "--state-dir", "/state")
	docker("restart", ids["r2"])
	next("r2", 5, "ok")

	t.Run("a Khepera", func(t *testing.T) { stopsAKheperaInAContainer(t, name, dir) })
	compose("down")
	t.Run("a split team", func(t *testing.T) { runsASplitTeam(t, dir) })
}

// runsASplitTeam kills one cloud, and then changes a gain.
func runsASplitTeam(t *testing.T, dir string) {
	compose := func(args ...string) string {
		return tool(t, dir, append([]string{"./compose.sh", "--team"}, args...)...)
	}
	t.Cleanup(func() {
		if t.Failed() {
			t.Log(compose("logs", "--tail", "15"))
		}
		compose("down")
	})
	compose("up", "-d")
	rows := func() []row {
		return readRows(t, append(must(filepath.Glob(dir+"/team/state/r3/runs/*/r3.csv")), "")[0])
	}
	awaitRows(t, 8, "ok", rows)

	before, file := len(rows()), dir+"/scenario/ring.yaml"
	compose("kill", "broker1")
	line, _ := effectiveIn(2 * time.Second)
	replaceFile(t, file, strings.NewReplacer("effective: 2026-01-01T00:00:00Z\n", line, "0.1*(z1/members - y1)", "7").Replace(string(must(os.ReadFile(file)))))
	eventually(t, "the new law", func() bool { return slices.ContainsFunc(rows(), func(r row) bool { return r["u1"] == "7" }) })
	if since := rows()[before:]; slices.ContainsFunc(since, func(r row) bool { return r["status"] != "ok" }) {
		t.Errorf("r3 missed a period: %v", since)
	}
}

// stopsAKheperaInAContainer gives r3 an emulated Khepera, and kills its process.
func stopsAKheperaInAContainer(t *testing.T, name, dir string) {
	khepera := kheperatest.Start(t)
	check(t, os.Chmod(khepera.Port, 0o666))
	scenario := edited(t, "internal/scenario/builtin/khepera.yaml", "type: diffdrive", "type: khepera, port: /dev/khepera")
	check(t, os.WriteFile(dir+"/fleet/state/r3/real.yaml", []byte(scenario), 0o644))
	override := writeFile(t, "real.yaml", fmt.Sprintf(`services:
  r3:
    entrypoint: /veriloop supervise robot real.yaml --broker ssl://broker:8883 --credentials /credentials --state-dir /state
    volumes: ["%s:/dev/khepera"]
`, khepera.Port))
	tool(t, dir, "./compose.sh", "-f", override, "up", "-d", "r3")
	id := tool(t, dir, "docker", "ps", "-q", "--filter", "name="+name+".r3")
	eventually(t, "the Khepera moves", khepera.Moving)

	pid := regexp.MustCompile(`(?m)^ *(\d+) +/veriloop robot`).FindStringSubmatch(tool(t, dir, "docker", "top", id, "-o", "pid,args"))
	khepera.Change(func(s *kheperatest.State) { s.Script = []string{"", ""} }) // the guard has to repeat its stop
	tool(t, dir, "sh", "-c", "kill -9 "+pid[1])
	eventually(t, "the plant is held", func() bool {
		return strings.Contains(spawn(t, "docker", "logs", id).exits(0).stderr.String(), "status 5, and stays stopped")
	})
	if restarts := tool(t, dir, "docker", "inspect", "-f", "{{.RestartCount}}", id); khepera.Moving() || restarts != "1" {
		t.Errorf("after %s restarts, the wheels are at %v", restarts, khepera.State().Speeds)
	}
}

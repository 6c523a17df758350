//go:build e2e

package systest

import (
	"fmt"
	"maps"
	"path/filepath"
	"reflect"
	"regexp"
	"strings"
	"testing"
)

const apidiff = "golang.org/x/exp/cmd/apidiff@v0.0.0-20261121134650-e1094eeca1b5"

// TestE2ECompatibility holds this program against each release, whose source
// testdata/releases/pack.sh has packed.
func TestE2ECompatibility(t *testing.T) {
	api := t.TempDir()
	tool(t, api, "env", "GOBIN="+api, "go", "install", apidiff)
	tool(t, inRepo("."), api+"/apidiff", "-m", "-w", api+"/new", module)
	for _, release := range []struct {
		commit               string
		knowsBGV, knowsTeams bool
	}{{"4217ecb", false, false}, {"1a3f3a0", true, false}, {"136eb80", true, true}} {
		t.Run(release.commit, func(t *testing.T) {
			source, released := t.TempDir(), filepath.Join(t.TempDir(), "released")
			tool(t, source, "tar", "-xzf", must(filepath.Abs("testdata/releases/"+release.commit+".tar.gz")))
			tool(t, source, "go", "build", "-o", released, "./cmd/veriloop")

			t.Run("exported names", func(t *testing.T) { keepsTheNames(t, api, source) })
			t.Run("commands and flags", func(t *testing.T) { keepsTheFlags(t, released) })
			t.Run("trajectories", func(t *testing.T) { keepsTheTrajectories(t, released, source) })
			t.Run("mixed fleets", func(t *testing.T) { worksInMixedFleets(t, released) })
			if release.knowsTeams {
				t.Run("teams", func(t *testing.T) { worksInMixedTeams(t, released) })
			}
			t.Run("bgv", func(t *testing.T) {
				s, file := newSite(t), writeFile(t, "hidden.yaml", hidden)
				old := spawn(t, released, "cloud", s.scenario, "--broker", s.url)
				old.says("msg=connected")
				s.scenario = file
				if !release.knowsBGV {
					s.robot("r1").exits(4).says("unsupported: .*that worker does not know the scheme bgv")
					return
				}
				audit(t, file, s.robot("r1", "--steps", "5", "--fast").exits(0).rows("r1"))
				old.kill()
				s.cloud()
				audit(t, file, spawn(t, released, s.robotArgs("r1", "--steps", "5", "--fast")...).exits(0).rows("r1"))
			})
		})
	}
}

// keepsTheTrajectories runs the release's own examples with both programs.
func keepsTheTrajectories(t *testing.T, released, source string) {
	for _, name := range []string{"khepera", "paper", source + "/deployments/scenarios/tank.yaml", source + "/deployments/scenarios/pendulum.yaml"} {
		keepsTheTrajectory(t, released, name)
	}
}

// keepsTheTrajectory compares the columns that the release has, for the first robot.
func keepsTheTrajectory(t *testing.T, released, name string) {
	var traces [2][]row
	for i, program := range []string{released, "veriloop"} {
		p := spawn(t, program, "run", name, "--fast", "--steps", "20", "--out", ".", "--json").exits(0)
		traces[i] = p.rows(p.summary().Robots[0].ID)
		for _, r := range traces[i] {
			maps.DeleteFunc(r, func(column, _ string) bool {
				_, released := traces[0][0][column]
				return column == "latency_ms" || !released
			})
		}
	}
	if len(traces[0]) == 0 || !reflect.DeepEqual(traces[0], traces[1]) {
		t.Errorf("%s gave\n%v\nand now gives\n%v", name, traces[0], traces[1])
	}
}

// worksInMixedTeams has members of both programs, under each program's worker in turn.
func worksInMixedTeams(t *testing.T, released string) {
	keepsTheTrajectory(t, released, "formation")
	s := teamAt(newSite(t))
	old := robot{spawn(t, released, s.robotArgs("ann", "--team-key", s.key)...), s.site, "ann"}
	bob, cat := s.member("bob"), s.member("cat")
	for _, program := range []string{released, "veriloop"} {
		worker := spawn(t, program, "cloud", s.scenario, "--broker", s.url)
		expectSums(t, old, bob, cat)
		cat.kill() // so that the others must be told of a new run
		cat = s.member("cat")
		expectSums(t, cat, old, bob)
		worker.kill()
		old.next(1, "missed")
	}

	clouds := splitTeamAt(newSite(t), newSite(t))
	for _, c := range clouds {
		spawn(t, released, "cloud", s.scenario, "--broker", c.url) // whose scenario has no split
	}
	expectSums(t, clouds[0].members(spareFlags(clouds)...)...)
}

func keepsTheNames(t *testing.T, dir, source string) {
	tool(t, source, dir+"/apidiff", "-m", "-w", dir+"/old", module)
	if broken := tool(t, dir, dir+"/apidiff", "-m", "-incompatible", "old", "new"); broken != "" {
		t.Errorf("these changes break programs:\n%s", broken)
	}
	if !strings.Contains(tool(t, dir, dir+"/apidiff", "-m", "-incompatible", "new", "old"), ": removed") {
		t.Error("apidiff does not notice a removal")
	}
}

func keepsTheFlags(t *testing.T, released string) {
	dir, checked := t.TempDir(), 0
	_, commands, _ := strings.Cut(tool(t, dir, released, "--help"), "Available Commands:")
	for _, command := range regexp.MustCompile(`(?m)^  ([a-z]+) `).FindAllStringSubmatch(commands, -1) {
		help := tool(t, dir, "veriloop", command[1], "--help")
		for _, flag := range regexp.MustCompile(`(?m)^ +(?:-\w, )?(--[a-z-]+ )`).FindAllStringSubmatch(tool(t, dir, released, command[1], "--help"), -1) {
			checked++
			if !strings.Contains(help, " "+flag[1]) {
				t.Errorf("%s has lost %s", command[1], flag[1])
			}
		}
	}
	if checked < 100 {
		t.Errorf("only %d flags were found", checked)
	}
}

// The release provisions the site, and this program renews its broker.
func worksInMixedFleets(t *testing.T, released string) {
	dir, scenario := t.TempDir(), writeFile(t, "s.yaml", holding)
	tool(t, dir, released, "provision", ".", "--robots", "1", "--key-bits", "1024")
	tool(t, dir, "veriloop", "provision", ".", "--renew-broker")
	programs, ages := []string{"veriloop", released}, []string{"new", "released"}
	for mix := 1; mix < 7; mix++ {
		b, c, r := mix&1, mix>>1&1, mix>>2
		t.Run(fmt.Sprintf("%s broker, %s cloud, %s robot", ages[b], ages[c], ages[r]), func(t *testing.T) {
			url := spawn(t, programs[b], "broker", "--config", dir+"/broker/broker.yaml", "--listen", "ssl://127.0.0.1:0").says(`listening" url=(\S+)`)
			client := func(program, command, name string, args ...string) *process {
				return spawn(t, program, append([]string{command, scenario, "--broker", url, "--credentials", dir + "/clients/" + name}, args...)...)
			}
			var workers []*process
			for range 2 {
				w := client(programs[c], "cloud", "cloud", "--http", "127.0.0.1:0")
				w.says("msg=connected")
				workers = append(workers, w)
			}
			rows := client(programs[r], "robot", "r1", "--steps", "10", "--fast", "--out", ".").exits(0).rows("r1")
			audit(t, scenario, rows)
			if one, other := workers[0].metric(answered), workers[1].metric(answered); min(one, other) == 0 || int(one+other) > len(rows) {
				t.Errorf("the workers answered %v and %v of %d", one, other, len(rows))
			}

			client(programs[c], "attacker", "cloud", "--attack", "offset", "--attack-from", "0").says("msg=connected")
			client(programs[r], "robot", "r1", "--fast").exits(3)
			status := veriloop(t, "status", "--broker", url, "--credentials", dir+"/clients/observer").exits(0).stdout.String()
			if !regexp.MustCompile(`r1 +tampered`).MatchString(status) {
				t.Errorf("the status is\n%s", status)
			}
		})
	}
}

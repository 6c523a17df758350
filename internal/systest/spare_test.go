package systest

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

func TestThreeCloudsSurviveACheatAndADeath(t *testing.T) {
	for name, source := range map[string]string{"paillier": holding, "bgv": hidden} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			cheat, dying, sound, state := newSite(t), newSite(t), newSite(t), t.TempDir()
			file := writeFile(t, "s.yaml", strings.Replace(source, "period: 0.2", "period: 0.4", 1))
			cheat.scenario, dying.scenario, sound.scenario = file, file, file
			veriloop(t, "attacker", file, "--broker", cheat.url, "--attack", "offset", "--attack-from", "2").says("msg=connected")
			dying.cloud()
			sound.cloud()
			requests := watch(t, cheat.url, "plant/r1/req")
			start := func(steps string) robot {
				return cheat.robot("r1", "--spare", dying.url, "--spare", sound.url, "--state-dir", state, "--steps", steps, "--http", "127.0.0.1:0")
			}

			r := start("10")
			r.says("a cloud failed a check, and is banned")
			eventually(t, "the ban in the metrics", func() bool { return r.metric("veriloop_robot_banned_clouds") == 1 })
			dying.broker.kill()
			got := r.exits(3).summary().Robots[0]
			audit(t, file, r.rows("r1"))
			if got.Outcome != "completed" || got.Missed != 0 || got.Banned() != 1 || *got.Clouds[0].BannedAt != 2 || got.Clouds[2].Used < 3 {
				t.Errorf("got %+v", got)
			}
			if status := veriloop(t, "status", "--broker", sound.url).exits(0).stdout.String(); !strings.Contains(status, "1 cloud banned") {
				t.Errorf("the status is\n%s", status)
			}

			sent := requests.count()
			again := start("2").exits(3).summary().Robots[0]
			if again.Steps != 2 || again.Missed != 0 || sent > 4 || requests.count() != sent {
				t.Errorf("got %+v; the cheat had %d requests, and then %d", again, sent, requests.count())
			}
			cheat.robot("r1", "--state-dir", state).exits(3).says("banned every cloud")
			if cleared := veriloop(t, "reset", "--state-dir", state).exits(0).stdout.String(); !strings.Contains(cleared, "the ban of r1") {
				t.Errorf("reset said %q", cleared)
			}
			cheat.robot("r1", "--state-dir", state, "--steps", "1").exits(0)
		})
	}
}

func (w *watcher) count() int {
	w.mu.Lock()
	defer w.mu.Unlock()
	return len(w.messages)
}

func TestALocalRobotStartsWithNoCloudAndSaysSo(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	r := s.robot("r1", "--set", "on_miss=local")
	r.next(2, "local")
	if status := veriloop(t, "status", "--broker", s.url).exits(0).stdout.String(); !strings.Contains(status, "1 local") {
		t.Errorf("the status is\n%s", status)
	}
	s.cloud()
	r.next(2, "ok")
	if got := r.terminate(130).summary().Robots[0]; got.Local < 2 || got.Missed != 0 {
		t.Errorf("got %+v", got)
	}
}

func TestSimulatedCloudsHaveTheirOwnLuck(t *testing.T) {
	t.Parallel()
	run := func(clouds string) (rows []row, missed int) {
		p := veriloop(t, "run", "--fast", "--seed", "1", "--json", "--out", ".", "--set", "crypto.scheme=bgv",
			"--set", "network={loss: 0.5, delay: 0.02, jitter: 0.01}", "--set", "duration=30", "--set", "clouds="+clouds).exits(0)
		return p.rows("r1"), p.summary().Robots[0].Missed
	}
	_, alone := run("1")
	rows, together := run("3")
	again, _ := run("3")
	if alone < 75 || together < 10 || together > 45 { // of 200, where 100 and 25 are expected
		t.Errorf("one cloud missed %d periods, and three %d", alone, together)
	}
	if !slices.EqualFunc(rows, again, func(a, b row) bool { return a["cloud"] == b["cloud"] && a["u1"] == b["u1"] }) {
		t.Error("the seed does not repeat the run")
	}
}

func TestALawResumesAfterAKill(t *testing.T) {
	t.Parallel()
	file, _ := shellPlant(t, "exit", "resume: 60,")
	state := t.TempDir()
	start := func(args ...string) *process {
		return veriloop(t, append([]string{"run", file, "--set", "controller.ki=1", "--state-dir", state, "--out", "."}, args...)...)
	}
	first := start()
	eventually(t, "a stored state", func() bool { return len(must(filepath.Glob(state+"/r1.xc"))) == 1 })
	first.kill()
	if xc := start("--steps", "1").exits(0).rows("r1")[0].floats("xc")[0]; xc > -0.19 {
		t.Errorf("the integral starts at %v", xc)
	}
	for _, c := range []struct{ set, why string }{{"resume=1us", "old, and resume allows"}, {"controller.kp=2", "of another law"}} {
		p := start("--steps", "1", "--set", c.set).exits(0)
		p.says(c.why)
		if xc := p.rows("r1")[0]["xc1"]; xc != "0" {
			t.Errorf("with %s, the integral starts at %s", c.set, xc)
		}
	}
}

func TestNothingMovesIfTheHoldCannotBeWritten(t *testing.T) {
	t.Parallel()
	s, state := newSite(t), t.TempDir()
	var log string
	s.scenario, log = shellPlant(t, "exit", "restart: manual,")
	r := s.robot("r1", "--state-dir", state)
	r.next(1, "missed")
	check(t, os.Remove(filepath.Join(state, "r1.ready")))
	s.cloud()
	r.exits(1).says("a hold cannot be recorded")
	if commands := string(must(os.ReadFile(log))); strings.Contains(commands, `"u":[-1]`) {
		t.Errorf("the plant got\n%s", commands)
	}
}

func TestFastOnAProgramIsFlaggedInTheResults(t *testing.T) {
	t.Parallel()
	file, _ := shellPlant(t, "exit", "")
	got := veriloop(t, "run", file, "--fast", "--steps", "2", "--json").exits(0).summary().Robots[0]
	if !strings.Contains(strings.Join(got.Warnings, " "), "--fast drops this plant's period") {
		t.Errorf("the warnings are %q", got.Warnings)
	}
}

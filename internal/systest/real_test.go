package systest

import (
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"

	"github.com/creack/pty"

	"github.com/veriloop/veriloop/internal/systest/kheperatest"
)

// Package plant tests the drivers. This file tests that each way in which a
// process ends reaches them, and what it leaves for the next start.

// shellPlant returns a scenario whose plant logs each line that it reads, and
// runs onStop when it is told to stop.
func shellPlant(t *testing.T, onStop, more string) (scenario, log string) {
	log = writeFile(t, "log", "")
	return writeFile(t, "s.yaml", `{period: 0.2, crypto: {key_bits: 1024}, controller: {kp: 1}, `+more+` plant: {type: exec, command: [sh, -c,
  'while read l; do echo "$l" >>`+log+`; case $l in *measure*) echo ''{"y":[1]}'';; *stop*) `+onStop+`;; esac; done']}}`), log
}

func TestKeysOnATerminalStopThePlant(t *testing.T) {
	for name, key := range map[string]byte{"Ctrl-C": 3, "Ctrl-Z": 26} {
		file, log := shellPlant(t, "exit", "")
		cmd := exec.Command("veriloop", "run", file, "--out", t.TempDir())
		cmd.Env = append(cmd.Environ(), "TERM=xterm")
		terminal := must(pty.Start(cmd))
		defer terminal.Close()
		defer func() { _ = cmd.Process.Signal(syscall.SIGKILL) }()
		var screen buffer
		go func() { _, _ = io.Copy(&screen, terminal) }() // ends with an error when the terminal closes
		eventually(t, "a progress line", func() bool { return regexp.MustCompile(`step [1-9]\d*  latency`).MatchString(screen.String()) })
		must(terminal.Write([]byte{key}))
		eventually(t, "a stop after "+name, func() bool { return strings.HasSuffix(string(must(os.ReadFile(log))), `{"op":"stop"}`+"\n") })
		if err := cmd.Wait(); cmd.ProcessState.ExitCode() != 130 {
			t.Errorf("%s: %v; the terminal shows %q", name, err, screen.String())
		}
	}
}

func TestEveryExitStopsAKheperaAndABadOneHoldsIt(t *testing.T) {
	signal := func(s syscall.Signal) func(*process) {
		return func(p *process) { check(p.t, p.cmd.Process.Signal(s)) }
	}
	for name, c := range map[string]struct {
		args         []string
		once         func(*process) // it moves
		status, next int            // of this run, and of the one after it
	}{
		"completed":   {args: []string{"--steps", "4"}},
		"tampered":    {args: []string{"--attack", "offset", "--attack-from", "4"}, status: 3, next: 3},
		"link lost":   {args: []string{"--attack", "drop", "--attack-from", "8", "--set", "link_timeout=2"}, status: 4, next: 5},
		"interrupted": {once: signal(syscall.SIGTERM), status: 130},
		"killed":      {once: signal(syscall.SIGKILL), status: -1, next: 5},
		"frozen":      {once: signal(syscall.SIGSTOP), status: 1, next: 5},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			khepera, state := kheperatest.Start(t), t.TempDir()
			file := writeFile(t, "s.yaml", strings.Replace(holding, "type: diffdrive", "type: khepera, port: "+khepera.Port, 1))
			run := func(args ...string) *process {
				return veriloop(t, append([]string{"run", file, "--state-dir", state}, args...)...)
			}
			p := run(c.args...)
			eventually(t, "the wheels turn", khepera.Moving)
			if c.once != nil {
				c.once(p)
				eventually(t, "the wheels stop", func() bool { return !khepera.Moving() })
				_ = p.cmd.Process.Signal(syscall.SIGCONT) // it may have ended
			}
			p.exits(c.status)
			if khepera.Moving() {
				t.Fatal("the wheels turn")
			}
			if c.next != 0 {
				before := len(khepera.State().Track)
				run("--steps", "1").exits(c.next).says("veriloop reset")
				if len(khepera.State().Track) != before {
					t.Error("it moved before a reset")
				}
				veriloop(t, "reset", "--state-dir", state).exits(0)
			}
			run("--steps", "1").exits(0)
		})
	}
}

func TestAnUnconfirmedStopIsAnErrorThatMayHold(t *testing.T) {
	for more, next := range map[string]int{
		"":                              1,
		"reference: {constant: 2},":     1,
		"restart: manual,":              5,
		"reference: {samples: [2, 3]},": 5,
		"restart: always, reference: {samples: [2, 3]},": 1,
		"restart: manual, reference: {constant: 1},":     1, // u is zero, so it never moves
	} {
		t.Run(more, func(t *testing.T) {
			t.Parallel()
			file, _ := shellPlant(t, "exit 7", more)
			args := []string{"run", file, "--steps", "1", "--state-dir", t.TempDir(), "--json"}
			if r := veriloop(t, args...).exits(1).summary().Robots[0]; r.Held != (next == 5) || !strings.Contains(r.Reason, "did not confirm the stop") {
				t.Errorf("got %+v", r)
			}
			veriloop(t, args...).exits(next)
		})
	}
}

// A supervisor would restart this one, though its plant did all that it should.
func TestARunWhoseResultsAreLostIsHeld(t *testing.T) {
	file, _ := shellPlant(t, "exit", "restart: manual,")
	args := []string{"run", file, "--steps", "1", "--state-dir", t.TempDir()}
	spawn(t, "sh", append([]string{"-c", `exec veriloop "$@" >/dev/full`, "sh"}, args...)...).exits(1).says("held too")
	veriloop(t, args...).exits(5).says("the command failed")
}

func TestATamperStopIsRecordedWhileThePlantIsStillStopping(t *testing.T) {
	state := t.TempDir()
	// The plant kills the robot in place of confirming the stop.
	file, _ := shellPlant(t, fmt.Sprintf("until [ -e %s ]; do :; done; kill -9 $PPID", filepath.Join(state, "r1.stop")), "restart: always,")
	veriloop(t, "run", file, "--state-dir", state, "--attack", "offset", "--attack-from", "1").exits(-1)
	veriloop(t, "run", file, "--state-dir", state).exits(3).says("check failed at step [1-9]")
}

func TestARunningRobotCannotBeResetOrStartedTwice(t *testing.T) {
	file, log := shellPlant(t, "exit", "restart: manual,")
	state := t.TempDir()
	p := veriloop(t, "run", file, "--state-dir", state)
	eventually(t, "a move", func() bool { return strings.Contains(string(must(os.ReadFile(log))), "[-1]") })
	veriloop(t, "run", file, "--state-dir", state).exits(2).says("running in another process")
	veriloop(t, "reset", "--state-dir", state).exits(1).says("running in another process")
	p.terminate(130)
}

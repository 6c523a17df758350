//go:build e2e

package systest

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
)

func TestE2ETheExampleDriverSwitchesOffWhateverBecomesOfTheRobot(t *testing.T) {
	// This copy also leaves a mark, since its standard error dies with the robot.
	driver := strings.Replace(string(must(os.ReadFile(inRepo("deployments/scenarios/heater.py")))),
		"    def off(self):\n", "    def off(self):\n        open('off', 'w').close()\n", 1)
	for signal, status := range map[syscall.Signal]int{syscall.SIGKILL: -1, syscall.SIGSTOP: 1, syscall.SIGTERM: 130} {
		dir := filepath.Dir(writeFile(t, "heater.py", driver))
		file := filepath.Join(dir, "heater.yaml")
		check(t, os.WriteFile(file, must(os.ReadFile(inRepo("deployments/scenarios/heater.yaml"))), 0o644))
		p := veriloop(t, "run", file, "--out", ".", "--steps", "100000")
		eventually(t, "heating", func() bool { return slices.ContainsFunc(p.rows("r1"), func(r row) bool { return r["status"] == "ok" }) })
		off := func() bool { _, err := os.Stat(filepath.Join(dir, "off")); return err == nil }
		if off() {
			t.Fatal("the heater went off by itself")
		}
		check(t, p.cmd.Process.Signal(signal))
		eventually(t, "the heater goes off after "+signal.String(), off)
		_ = p.cmd.Process.Signal(syscall.SIGCONT) // it may have ended
		p.exits(status)
	}
}

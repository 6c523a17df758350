package systest

import (
	"os"
	"testing"
)

// A driver that kills its robot, and then takes a while to stop its machine.
const slowDriver = `period: 0.1
plant: {type: exec, command: [sh, -c, 'trap "" TERM; exec 2>&-; kill -9 $PPID; sleep 0.5; touch stopped']}
controller: {type: pi, kp: 1, ki: 1}
reference: {constant: 1}
crypto: {key_bits: 1024}
`

func TestSuperviseOutlivesWhatARobotLeavesBehind(t *testing.T) {
	t.Parallel()
	scenario := writeFile(t, "s.yaml", slowDriver)
	p := spawn(t, "sh", "-c", `veriloop supervise run "$0"; echo $?; ls "$(dirname "$0")"`, scenario).exits(0)
	if got := p.stdout.String(); got != "137\ns.yaml\nstopped\n" {
		t.Errorf("got %q", got)
	}
}

func TestSuperviseWaitsInPlaceOfALoop(t *testing.T) {
	t.Parallel()
	s, state := newSite(t), t.TempDir()
	s.cloud()
	args := append([]string{"supervise"}, s.robotArgs("r1", "--state-dir", state)...)
	moving := robot{veriloop(t, args...), s, "r1"}
	moving.next(1, "ok")
	moving.finish()

	check(t, os.WriteFile(state+"/r1.stop", must(os.ReadFile("testdata/v1/r1.stop")), 0o644))
	stopped := veriloop(t, args...)
	stopped.says("status 3, and stays stopped")
	if !stopped.running() {
		t.Error("it has ended")
	}
	stopped.terminate(3)
}

package systest

import "testing"

// The program closes its output, so the robot is waiting to learn why when the
// interrupt comes. Then the program dies.
func TestAPlantThatDiesDuringAnInterruptIsHeld(t *testing.T) {
	file := writeFile(t, "s.yaml", `{period: 0.2, restart: manual, crypto: {key_bits: 1024}, controller: {kp: 1}, plant: {type: exec, command: [sh, -c,
  'while read l; do case $l in *"[-1]"*) moved=1;; *measure*) [ $moved ] && break; echo ''{"y":[1]}'';; esac; done; exec >&-; sleep 0.05; kill $PPID; sleep 0.05; exit 7']}}`)
	args := []string{"run", file, "--state-dir", t.TempDir(), "--json"}
	veriloop(t, args...).exits(1).says("exit status 7")
	veriloop(t, args...).exits(5)
}

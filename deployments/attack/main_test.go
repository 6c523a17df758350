//go:build !race

package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"
)

const module = "github.com/veriloop/veriloop"

// Outside the module, no internal package is within reach.
func TestAnotherModuleGetsItsAttackIntoEveryCommand(t *testing.T) {
	dir := t.TempDir()
	root, err := filepath.Abs("../..")
	if err != nil {
		t.Fatal(err)
	}
	// Our own requirements stand in for `go mod tidy`, which needs the network.
	ours := "module example.org/lab\nrequire " + module + " v0.0.0\nreplace " + module + " => " + strconv.Quote(root)
	for _, path := range []string{"main.go", "../../go.mod", "../../go.sum"} {
		data, err := os.ReadFile(path)
		if err == nil {
			err = os.WriteFile(filepath.Join(dir, filepath.Base(path)), []byte(strings.Replace(string(data), "module "+module, ours, 1)), 0o644)
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	expect := func(status int, pattern, program string, args ...string) {
		t.Helper()
		cmd := exec.Command(program, args...)
		cmd.Dir = dir
		out, err := cmd.CombinedOutput()
		if cmd.ProcessState.ExitCode() != status || !regexp.MustCompile(pattern).Match(out) {
			t.Fatalf("%v: %v\n%s", args, err, out)
		}
	}
	lab := filepath.Join(dir, "lab")
	expect(0, "", "go", "build", "-o", lab, ".")
	for _, command := range []string{"run", "trials", "attacker", "broker"} {
		expect(0, `bias +adds the strength to the last input`, lab, command, "--help")
	}
	expect(3, `r1 .*step 3`, lab, "run", "--fast", "--steps", "9", "--attack", "bias", "--attack-from", "3")
	expect(0, `(?m)^bias +fingerprint +1 +5 `, lab, "trials", "--attack", "bias", "--verify", "fingerprint", "--runs", "5", "--key-bits", "1024")
}

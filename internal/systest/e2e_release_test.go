//go:build e2e

package systest

import (
	"bytes"
	"debug/elf"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"testing"
)

// tool runs a command to its end in a folder, and returns what it printed.
func tool(t *testing.T, dir string, args ...string) string {
	t.Helper()
	cmd := exec.Command(args[0], args[1:]...)
	cmd.Dir = dir
	var stderr bytes.Buffer
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("%v: %v\n%s%s", args, err, out, stderr.String())
	}
	return strings.TrimSpace(string(out))
}

func runsTheMainJob(t *testing.T, command ...string) {
	t.Helper()
	if out := tool(t, t.TempDir(), append(command, "run", "--fast", "--steps", "5")...); !strings.HasPrefix(out, "r1 completed 5 verified steps") {
		t.Errorf("%v: %s", command, out)
	}
}

func TestE2EAssemblyIsFresh(t *testing.T) {
	dir, fresh := inRepo("shared/paillier/internal/ring"), t.TempDir()
	tool(t, dir, "go", "run", "-C", "_asm", ".", "-out", fresh+"/ifma_amd64.s", "-stubs", fresh+"/ifma_amd64.go", "-pkg", "ring")
	for _, name := range []string{"ifma_amd64.s", "ifma_amd64.go"} {
		body := func(dir string) []byte { // the first line quotes the command
			_, rest, _ := bytes.Cut(must(os.ReadFile(filepath.Join(dir, name))), []byte("\n"))
			return rest
		}
		if !bytes.Equal(body(dir), body(fresh)) {
			t.Errorf("%s is stale: run go generate ./...", name)
		}
	}
}

func TestE2EInstallFromAClone(t *testing.T) {
	dir := t.TempDir()
	tool(t, dir, "git", "clone", "--quiet", "file://"+inRepo("."), "clone")
	tool(t, dir+"/clone", "make", "install", "PREFIX="+dir)
	check(t, os.RemoveAll(dir+"/clone"))
	runsTheMainJob(t, dir+"/bin/veriloop")
}

func TestE2ERelease(t *testing.T) {
	dist, root := t.TempDir(), t.TempDir()
	tool(t, inRepo("."), "make", "dist", "VERSION=1.2.3", "DIST="+dist)
	if sums := tool(t, dist, "sha256sum", "--check", "SHA256SUMS"); strings.Count(sums, "OK") != len(must(os.ReadDir(dist)))-1 || strings.Count(sums, ".deb") != 3 {
		t.Errorf("the checksums cover:\n%s", sums)
	}

	for arch, qemu := range map[string]string{"arm64": "qemu-aarch64", "armv7": "qemu-arm"} {
		t.Run(arch, func(t *testing.T) {
			tool(t, inRepo("."), "env", "GOARCH="+strings.TrimSuffix(arch, "v7"), "GOARM=7", "CGO_ENABLED=0",
				"go", "test", "-short", "-count=1", "-exec", qemu, "./shared/paillier/...", "./shared/fixed", "./shared/law", "./shared/wire", "./robot/internal/verify")
			runsTheMainJob(t, qemu, dist+"/veriloop_1.2.3_linux_"+arch)
		})
	}

	check(t, os.MkdirAll(root+"/var/lib/dpkg/updates", 0o755))
	tool(t, dist, "dpkg", "--root="+root, "--log=/dev/null", "--force-not-root", "--force-script-chrootless", "--install", "veriloop_1.2.3_"+runtime.GOARCH+".deb")
	binary := root + "/usr/bin/veriloop"
	f := must(elf.Open(binary))
	defer f.Close()
	if f.Section(".interp") != nil || !strings.HasPrefix(tool(t, root, binary, "version"), "veriloop 1.2.3 ") {
		t.Error("the binary is not static, or lacks its version")
	}
	runsTheMainJob(t, binary)
	t.Run("systemd", func(t *testing.T) { checkUnits(t, root) })
}

// checkUnits verifies the units installed under root, and runs their commands as
// systemd would expand them.
func checkUnits(t *testing.T, root string) {
	check(t, os.Remove(root+"/etc/veriloop"))
	tool(t, root, "veriloop", "provision", "etc/veriloop", "--robots", "1", "--listen", "127.0.0.1:0")
	moved := strings.NewReplacer("/usr/", root+"/usr/", "/etc/", root+"/etc/", "/var/", root+"/var/")
	start := func(name string, variables ...string) *process {
		unit := moved.Replace(string(must(os.ReadFile(root + "/lib/systemd/system/" + name))))
		// It exits with 0 after mere warnings, so it must say nothing at all.
		if v := spawn(t, "systemd-analyze", "verify", writeFile(t, name, unit)).exits(0); v.stderr.String()+v.stdout.String() != "" {
			t.Errorf("systemd objects to %s", name)
		}
		command := regexp.MustCompile(`ExecStart=(.*)`).FindStringSubmatch(unit)[1]
		return spawn(t, "env", append(variables, "sh", "-c", "exec "+strings.ReplaceAll(command, "%i", "r1"))...)
	}
	url := "BROKER=" + start("veriloop-broker.service").says(`listening" url=(\S+)`)
	start("veriloop-cloud.service", url, "SCENARIOS=khepera paper").says("connected")
	start("veriloop-robot@.service", url, "SCENARIO=khepera", "KEEP=1M", "OPTIONS=--steps 3").exits(0)

	unit := string(must(os.ReadFile(root + "/lib/systemd/system/veriloop-robot@.service")))
	if !strings.Contains(unit, "\nRestart=on-failure\n") || !strings.Contains(unit, "\nRestartPreventExitStatus=2 3 5\n") {
		t.Error("a crash must restart a robot, and a tamper stop or a hold must not")
	}
}

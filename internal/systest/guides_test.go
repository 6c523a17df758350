package systest

import (
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/veriloop/veriloop/internal/systest/devicetest"
)

func TestTheGuideToAFirstLoop(t *testing.T) {
	t.Parallel()
	dir := followGuide(t, "first-loop.md")
	must(os.Stat(filepath.Join(dir, "delay", "sweep-error-rms.svg")))
}

func TestTheGuideToATeamStudy(t *testing.T) {
	t.Parallel()
	dir := followGuide(t, "team-study.md")
	for _, r := range readRows(t, filepath.Join(dir, "loss", "sweep.csv")) {
		if r["on_miss"] == "stop" && r["metric1_periods_outside"] != "0" {
			t.Errorf("the careful law broke its limit: %v", r)
		}
	}
}

func TestTheGuideToAFirstDevice(t *testing.T) {
	t.Parallel()
	plc := devicetest.StartPLC(t)
	plc.Change(func(m *devicetest.Memory) { m.Registers[2], m.Registers[10] = 3000, 0x4226 })
	followGuide(t, "first-device.md", "tcp://plc.example:502", plc.Address)
	if got := plc.Memory().Registers[0]; got != 6000 {
		t.Errorf("the valve is left at %d", got)
	}
}

func TestTheGuideToTheCarPark(t *testing.T) {
	t.Parallel()
	followGuide(t, "car-park.md", ":8881", ":"+freePort(), ":8882", ":"+freePort(), ":8883", ":"+freePort(), "+10 seconds", "+2 seconds")
}

func freePort() string {
	l := must(net.Listen("tcp", "127.0.0.1:0"))
	defer l.Close()
	return fmt.Sprint(l.Addr().(*net.TCPAddr).Port)
}

var (
	guideBlock    = regexp.MustCompile("(?s)```(console|yaml)\n(.*?)```")
	guideFileName = regexp.MustCompile(`^# (\S+\.yaml)\n`)
	// A command goes on after a backslash, and a function up to its closing brace.
	guideCommand = regexp.MustCompile(`(?s)^(\w+\(\) \{.*?\n  \}|(?:[^\n]*\\\n)*[^\n]*)\n?(.*)`)
)

// followGuide does what a guide says in an empty folder, which it returns. It saves each
// YAML block under the name in its first line, and runs each command of a console block.
// The replacements are pairs of a text in the guide and what stands for it here.
func followGuide(t *testing.T, name string, replacements ...string) string {
	if _, err := exec.LookPath("sh"); err != nil {
		t.Skip("no shell")
	}
	page := strings.NewReplacer(replacements...).Replace(string(must(os.ReadFile(inRepo("docs/guides/" + name)))))
	sh, commands := &shell{t: t, dir: t.TempDir()}, 0
	for _, block := range guideBlock.FindAllStringSubmatch(page, -1) {
		if block[1] == "yaml" {
			file := guideFileName.FindStringSubmatch(block[2])
			if file == nil {
				t.Fatalf("this block does not name its file:\n%s", block[2])
			}
			check(t, os.WriteFile(filepath.Join(sh.dir, file[1]), []byte(block[2]), 0o644))
			continue
		}
		for _, step := range strings.Split("\n"+block[2], "\n$ ")[1:] {
			parts := guideCommand.FindStringSubmatch(step)
			sh.expect(parts[1], parts[2])
			commands++
		}
	}
	if commands == 0 {
		t.Error("the guide has no command")
	}
	return sh.dir
}

// A shell runs commands in one folder. What they leave running ends with the test.
type shell struct {
	t         *testing.T
	dir       string
	functions string // defined so far
}

// expect wants the command to print the lines that are shown. One that only looks at
// running processes is repeated until it does.
func (sh *shell) expect(command, shown string) {
	if strings.Contains(command, "() {") {
		sh.functions += command + "\n"
		return
	}
	onlyLooks := strings.HasPrefix(command, "veriloop status") || strings.HasPrefix(command, "grep")
	printed, status := sh.run(command)
	for deadline := time.Now().Add(patience); onlyLooks && !showsAll(printed, shown) && time.Now().Before(deadline); {
		time.Sleep(100 * time.Millisecond)
		printed, status = sh.run(command)
	}
	want := 0
	if strings.Contains(shown, "detected tampering") {
		want = 3
	} else if showsAll(printed, "problem timing") { // this machine is busy
		want = 1
	}
	if status != want || !showsAll(printed, shown) {
		sh.t.Fatalf("%s\nshould end with %d and print\n%s\nbut ended with %d and printed\n%s", command, want, shown, status, printed)
	}
}

func (sh *shell) run(command string) (printed string, status int) {
	output := must(os.CreateTemp(sh.t.TempDir(), "")) // a pipe would wait for the background too
	defer output.Close()
	cmd := exec.Command("sh", "-c", sh.functions+command)
	cmd.Dir, cmd.Stdout, cmd.Stderr = sh.dir, output, output
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	check(sh.t, cmd.Start())
	_ = cmd.Wait() // the status is in ProcessState
	if group := -cmd.Process.Pid; syscall.Kill(group, 0) == nil {
		sh.t.Cleanup(func() { _ = syscall.Kill(group, syscall.SIGKILL) }) // all may have ended
	}
	return string(must(os.ReadFile(output.Name()))), cmd.ProcessState.ExitCode()
}

// showsAll reports whether each line that is shown is part of a printed one. Any run of
// spaces matches any other, and … matches anything.
func showsAll(printed, shown string) bool {
	squeeze := func(s string) string { return strings.Join(strings.Fields(s), " ") }
	for line := range strings.Lines(shown) {
		pattern := regexp.MustCompile(strings.ReplaceAll(regexp.QuoteMeta(squeeze(line)), "…", ".*"))
		if !slices.ContainsFunc(strings.Split(printed, "\n"), func(p string) bool { return pattern.MatchString(squeeze(p)) }) {
			return false
		}
	}
	return true
}

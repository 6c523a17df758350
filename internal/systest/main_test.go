// These tests try the whole program: as scripts, and as real processes that talk
// through the real broker. Those named TestE2E need other software, and the build
// tag e2e.
package systest

import (
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"
	"go.uber.org/goleak"

	"github.com/veriloop/veriloop/cmd/veriloop/cli"
)

// leakStatus is the exit status of a command that leaves a goroutine behind.
const leakStatus = 99

// statusVariable names a file for the kernel's status of a command as it ends. The
// peak that its parent is told would include the parent's own.
const statusVariable = "VERILOOP_TEST_STATUS"

// blockedWriters are left behind when nothing reads a process's output.
var blockedWriters = []goleak.Option{
	goleak.IgnoreAnyFunction(module + "/internal/files.(*Spool).drain"),
	goleak.IgnoreAnyFunction(module + "/cmd/veriloop/cli.(*console).write"),
}

// The test binary is also the command veriloop, so the race detector and the
// search for leaked goroutines cover every process that the tests start.
func TestMain(m *testing.M) {
	if err := os.Setenv("GORACE", "halt_on_error=1 atexit_sleep_ms=0"); err != nil {
		panic(err)
	}
	// Many tests wait on a clock, so more can run at once than there are cores.
	if err := flag.Set("test.parallel", strconv.Itoa(max(4, runtime.GOMAXPROCS(0)))); err != nil {
		panic(err)
	}
	testscript.Main(m, map[string]func(){"veriloop": func() {
		status := cli.Run()
		if err := goleak.Find(blockedWriters...); err != nil {
			fmt.Fprintln(os.Stderr, err)
			status = leakStatus
		}
		if path := os.Getenv(statusVariable); path != "" {
			_ = os.WriteFile(path, must(os.ReadFile("/proc/self/status")), 0o600) // its reader fails without it
		}
		os.Exit(status)
	}})
}

// inRepo returns the absolute path of a file of the project.
func inRepo(path string) string { return must(filepath.Abs(filepath.Join("../..", path))) }

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestScripts(t *testing.T) {
	testscript.Run(t, testscript.Params{
		Dir: "testdata/scripts",
		Setup: func(env *testscript.Env) error {
			env.Setenv("REPO", inRepo("."))
			env.Setenv("V1", must(filepath.Abs("testdata/v1")))
			return nil
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){
			// exits STATUS ARGS... runs veriloop, which must end with that status.
			"exits": func(ts *testscript.TestScript, _ bool, args []string) {
				got := "0"
				if err := ts.Exec("veriloop", args[1:]...); err != nil {
					got = strings.TrimPrefix(err.Error(), "exit status ")
				}
				if got != args[0] {
					ts.Fatalf("exit status %s, not %s", got, args[0])
				}
			},
			// mode OCTAL FILE checks permissions.
			"mode": func(ts *testscript.TestScript, _ bool, args []string) {
				info, err := os.Stat(ts.MkAbs(args[1]))
				ts.Check(err)
				if strconv.FormatUint(uint64(info.Mode().Perm()), 8) != args[0] {
					ts.Fatalf("the mode is %v", info.Mode())
				}
			},
		},
	})
}

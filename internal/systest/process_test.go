package systest

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/veriloop/veriloop/internal/record"
)

const (
	// patience bounds every wait. It only ends a test that has already failed.
	patience = 90 * time.Second
	// promised is the documented limit for ending on SIGTERM.
	promised = 2 * time.Second
)

func eventually(t *testing.T, what string, done func() bool) {
	t.Helper()
	for deadline := time.Now().Add(patience); !done(); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("never happened: ", what)
		}
	}
}

func writeFile(t *testing.T, name, content string) string {
	path := filepath.Join(t.TempDir(), name)
	check(t, os.WriteFile(path, []byte(content), 0o644))
	return path
}

type buffer struct {
	mu sync.Mutex
	b  bytes.Buffer
}

func (b *buffer) Write(p []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.b.Write(p)
}

func (b *buffer) String() string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.b.String()
}

// A process runs in a folder of its own, and is killed when its test ends.
type process struct {
	t              *testing.T
	cmd            *exec.Cmd
	stdout, stderr buffer
	exited         chan struct{}
}

func spawn(t *testing.T, program string, args ...string) *process {
	p := &process{t: t, cmd: exec.Command(program, args...), exited: make(chan struct{})}
	p.cmd.Dir, p.cmd.Stdout, p.cmd.Stderr, p.cmd.WaitDelay = t.TempDir(), &p.stdout, &p.stderr, time.Second
	check(t, p.cmd.Start())
	go func() {
		defer close(p.exited)
		_ = p.cmd.Wait() // the status is in ProcessState
	}()
	t.Cleanup(func() {
		p.kill()
		if strings.Contains(p.stderr.String(), "DATA RACE") {
			t.Error("a data race")
		}
		if t.Failed() {
			t.Logf("%v\n%.4000s%.4000s", p.cmd.Args, p.stdout.String(), p.stderr.String())
		}
	})
	return p
}

func veriloop(t *testing.T, args ...string) *process { return spawn(t, "veriloop", args...) }

func (p *process) kill() {
	_ = p.cmd.Process.Kill() // it may have ended
	<-p.exited
}

func (p *process) running() bool {
	select {
	case <-p.exited:
		return false
	default:
		return true
	}
}

// says waits for a pattern on standard error, and returns its last group.
func (p *process) says(pattern string) string {
	p.t.Helper()
	var match []string
	eventually(p.t, pattern, func() bool {
		running := p.running()
		match = regexp.MustCompile(pattern).FindStringSubmatch(p.stderr.String())
		if match == nil && !running {
			p.t.Fatalf("it ended without saying %s", pattern)
		}
		return match != nil
	})
	return match[len(match)-1]
}

func (p *process) exits(status int) *process {
	p.t.Helper()
	eventually(p.t, "the end of "+p.cmd.String(), func() bool { return !p.running() })
	if got := p.cmd.ProcessState.ExitCode(); got != status {
		p.t.Fatalf("%v: exit status %d, not %d", p.cmd.Args, got, status)
	}
	return p
}

func (p *process) terminate(status int) *process {
	p.t.Helper()
	check(p.t, p.cmd.Process.Signal(syscall.SIGTERM))
	select {
	case <-p.exited:
	case <-time.After(promised):
		p.t.Errorf("%v outlived SIGTERM by %v", p.cmd.Args, promised)
	}
	return p.exits(status)
}

// peakMiB returns the most memory that the running process has had, on Linux.
func (p *process) peakMiB() int {
	return peakMiB("/proc/" + strconv.Itoa(p.cmd.Process.Pid) + "/status")
}

func peakMiB(statusFile string) int {
	status := string(must(os.ReadFile(statusFile)))
	return must(strconv.Atoi(regexp.MustCompile(`VmHWM:\s*(\d+)`).FindStringSubmatch(status)[1])) >> 10
}

func (p *process) summary() (s record.Summary) {
	p.t.Helper()
	check(p.t, json.Unmarshal([]byte(p.stdout.String()), &s))
	return s
}

// A row is a line of a CSV file, by column.
type row map[string]string

func (r row) floats(prefix string) (v []float64) {
	for i := 1; r[prefix+strconv.Itoa(i)] != ""; i++ {
		v = append(v, must(strconv.ParseFloat(r[prefix+strconv.Itoa(i)], 64)))
	}
	return v
}

// readRows returns nothing for a file that does not exist yet.
func readRows(t *testing.T, path string) (rows []row) {
	t.Helper()
	data, _ := os.ReadFile(path)
	records, err := csv.NewReader(bytes.NewReader(data[:bytes.LastIndexByte(data, '\n')+1])).ReadAll()
	check(t, err)
	for _, values := range records[min(len(records), 1):] {
		r := row{}
		for i, name := range records[0] {
			r[name] = values[i]
		}
		rows = append(rows, r)
	}
	return rows
}

func (p *process) path(name string) string { return filepath.Join(p.cmd.Dir, name) }

// rows reads the results of a process that was given --out .
func (p *process) rows(id string) []row { return readRows(p.t, p.path(id+".csv")) }

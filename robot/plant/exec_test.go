//go:build linux

package plant

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"go.uber.org/goleak"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// shell starts a plant that has answered once.
func shell(t *testing.T, script string) (e *Exec, dir string) {
	dir = t.TempDir()
	e, err := StartExec(Program{Command: []string{"sh", "-c", `read first; echo '{"y":[1.5,-2]}'; ` + script}, Dir: dir, Timeout: time.Second})
	check(t, err)
	t.Cleanup(func() { _ = e.Stop() })
	y, err := e.Measure(t.Context())
	check(t, err)
	near(t, "y", y, 0, 1.5, -2)
	return e, dir
}

func TestExecSpeaksJSONLines(t *testing.T) {
	e, dir := shell(t, `echo "$first" >log; cat >>log`)
	check(t, e.Apply(t.Context(), []float64{0.25, -1e-9}))
	check(t, e.Stop())
	log, err := os.ReadFile(filepath.Join(dir, "log"))
	if want := `{"op":"measure"}` + "\n" + `{"op":"apply","u":[0.25,-1e-9]}` + "\n" + `{"op":"stop"}` + "\n"; string(log) != want {
		t.Errorf("the plant read %q, %v", log, err)
	}
}

func TestExecFaultsAreNamed(t *testing.T) {
	for script, want := range map[string]string{
		"sleep 60":                               "no answer in 1s",
		"read l; exit 7":                         "exit status 7",
		"kill -9 $$":                             "killed",
		"read l; echo hello; cat":                `"hello"`,
		`read l; echo '{"y":["1"]}'; cat`:        "with numbers",
		`read l; echo '{"r":[1]}'; cat`:          "with numbers",
		`read l; echo '{"y":[]}'; cat`:           "with numbers",
		`read l; head -c 3000000 /dev/zero; cat`: "too long",
	} {
		t.Run(want, func(t *testing.T) {
			t.Parallel()
			e, _ := shell(t, script)
			if _, err := e.Measure(t.Context()); err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("got %v", err)
			}
		})
	}
}

// An extra answer would make every later measurement a period old.
func TestExecRefusesAnUnaskedAnswer(t *testing.T) {
	e, _ := shell(t, `echo '{"y":[9]}'; cat >/dev/null`)
	for len(e.child.Lines.Incoming()) == 0 {
		time.Sleep(time.Millisecond)
	}
	if _, err := e.Measure(t.Context()); err == nil || !strings.Contains(err.Error(), "unasked") {
		t.Errorf("got %v", err)
	}
}

func TestExecLeavesNothingRunning(t *testing.T) {
	e, _ := shell(t, `trap '' TERM; sleep 60 & read l; echo "{\"y\":[$$,$!]}"; wait`)
	pids, err := e.Measure(t.Context())
	check(t, err)
	if e.Stop() == nil {
		t.Error("a program that had to be killed counts as stopped")
	}
	for _, pid := range pids {
		for deadline := time.Now().Add(10 * time.Second); ; time.Sleep(time.Millisecond) {
			stat, err := os.ReadFile(fmt.Sprintf("/proc/%.0f/stat", pid))
			if err != nil || bytes.Contains(stat, []byte(") Z ")) {
				break
			}
			if time.Now().After(deadline) {
				t.Fatalf("still running: %s", stat)
			}
		}
	}
}

func TestExecConfirmsTheStopOnlyByExitingCleanly(t *testing.T) {
	for script, want := range map[string]string{
		"read l": "<nil>", "read l; exit 7": "exit status 7", "read l; kill -9 $$": "killed",
		"read l; sleep 60": "was terminated", "trap 'exit 0' TERM; sleep 60 & wait": "was terminated",
	} {
		t.Run(want, func(t *testing.T) {
			t.Parallel()
			e, _ := shell(t, script)
			if err := e.Stop(); !strings.Contains(fmt.Sprint(err), want) {
				t.Errorf("got %v", err)
			}
		})
	}
}

// The loop drops the error of a call that an interrupt overtakes. Were Stop silent
// too, the run would pass for interrupted, which releases the hold.
func TestAProgramThatDiedConfirmsNoStop(t *testing.T) {
	for script, want := range map[string]string{"read l; exit 7": "exit status 7", "read l; kill -9 $$": "killed", "read l": "did not get it"} {
		e, _ := shell(t, script)
		if _, err := e.Measure(t.Context()); err == nil {
			t.Fatal("it answered")
		}
		if err := e.Stop(); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%s: got %v", script, err)
		}
	}
}

func TestExecNeverWaitsForAReaderOfItsMessages(t *testing.T) {
	unread, stderr := io.Pipe()
	defer unread.Close()
	dir := t.TempDir()
	e, err := StartExec(Program{Dir: dir, Stderr: stderr, Command: []string{"sh", "-c",
		`read l; head -c 3000000 /dev/zero >&2; echo '{"y":[1]}'; read l; head -c 200000 /dev/zero >&2; : >safe`}})
	check(t, err)
	_, err = e.Measure(t.Context())
	check(t, errors.Join(err, e.Stop()))
	_, err = os.Stat(filepath.Join(dir, "safe"))
	check(t, err)
}

func TestExecFinishesAMeasurementThatWasCutShort(t *testing.T) {
	e, _ := shell(t, `read measure; read apply; echo '{"y":[2]}'; read measure; echo '{"y":[3]}'; read stop`)
	ctx, cancel := context.WithTimeout(t.Context(), time.Millisecond)
	defer cancel()
	if _, err := e.Measure(ctx); !errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("got %v", err)
	}
	check(t, e.Apply(t.Context(), []float64{0}))
	for _, want := range []float64{2, 3} {
		y, err := e.Measure(t.Context())
		check(t, err)
		near(t, "y", y, 0, want)
	}
}

func TestAProgramHasItsWholeTimeoutToRead(t *testing.T) {
	t.Parallel()
	reading := filepath.Join(t.TempDir(), "reading")
	script := `head -c 1 >"$0"; sleep 0.7; head -n 2 >/dev/null; echo '{"y":[1]}'; cat >/dev/null`
	e, err := StartExec(Program{Command: []string{"sh", "-c", script, reading}, Timeout: time.Minute})
	check(t, err)
	t.Cleanup(func() { _ = e.Stop() })
	ctx, cancel := context.WithCancel(t.Context())
	go func() { // gives up on the input once a part of it has been read
		defer cancel()
		for ctx.Err() == nil {
			if first, _ := os.ReadFile(reading); len(first) > 0 {
				return
			}
			time.Sleep(10 * time.Millisecond)
		}
	}()
	_ = e.Apply(ctx, make([]float64, 100_000)) // which fills the pipe
	_, err = e.Measure(t.Context())
	check(t, err)
}

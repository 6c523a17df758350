package latch

import (
	"errors"
	"os"
	"slices"
	"strings"
	"testing"
	"time"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func arm(t *testing.T, dir, id string) *Latch {
	t.Helper()
	l, err := Arm(dir, id, true)
	check(t, err)
	t.Cleanup(l.Close)
	return l
}

// nextStart returns why r1 may not start, or nil.
func nextStart(dir string) error {
	l, err := Arm(dir, "r1", true)
	if err == nil {
		l.Close()
	}
	return err
}

func TestHowARunEndsDecidesTheNextStart(t *testing.T) {
	for name, c := range map[string]struct {
		run  func(*Latch) error
		want error
		says string
	}{
		"it never moved": {run: func(l *Latch) error { l.Hold(3, "lost"); return nil }},
		"it ended well":  {run: func(l *Latch) error { return errors.Join(l.Move(), l.Release()) }},
		"it crashed":     {(*Latch).Move, ErrHeld, "without stopping its plant"},
		"it ended badly": {func(l *Latch) error { defer l.Hold(3, "lost"); return l.Move() }, ErrHeld, "lost at step 3"},
		"it was tampered with": {
			func(l *Latch) error { return errors.Join(l.Move(), l.Trip(7, "bad\x1btag"), l.Release()) }, ErrStopped, "tag at step 7",
		},
	} {
		t.Run(name, func(t *testing.T) {
			dir := t.TempDir()
			l := arm(t, dir, "r1")
			check(t, c.run(l))
			l.Close()
			err := nextStart(dir)
			if !errors.Is(err, c.want) || (err != nil && (!strings.Contains(err.Error(), c.says) || strings.Contains(err.Error(), "\x1b"))) {
				t.Fatalf("the next start gives %q", err)
			}
			arm(t, dir, "r10") // a neighbour is not affected
			_, err = Clear(dir, "r1")
			check(t, errors.Join(err, nextStart(dir)))
		})
	}
}

func TestARunningRobotIsNeitherStartedAgainNorReset(t *testing.T) {
	dir := t.TempDir()
	l := arm(t, dir, "r1")
	beforeMoving := nextStart(dir)
	check(t, l.Move())
	_, reset := Clear(dir, "r1")
	for _, err := range []error{beforeMoving, nextStart(dir), reset} {
		if err == nil || !strings.Contains(err.Error(), "is running in another process") {
			t.Errorf("got %v", err)
		}
	}
}

func TestAPlantMayNotMoveUnlessItsHoldIsRecorded(t *testing.T) {
	dir := t.TempDir()
	l := arm(t, dir, "r1")
	check(t, os.RemoveAll(dir))
	if err := l.Move(); err == nil {
		t.Error("it may move")
	}
}

func TestAResetClearsOneRobotsBansAndStop(t *testing.T) {
	dir, cluster := t.TempDir(), []string{"n1:8883", "n2:8883"}
	for _, id := range []string{"r1", "r10"} {
		l := arm(t, dir, id)
		ban, err := l.PrepareBan(cluster)
		check(t, err)
		if _, banned, _ := l.Banned(cluster); banned {
			t.Fatal("a ban counts before it is made")
		}
		check(t, errors.Join(ban(4, "forged"), l.Trip(5, "forged")))
		if _, banned, _ := l.Banned(cluster[1:]); !banned {
			t.Error("the second node is not banned")
		}
	}
	cleared, err := Clear(dir, "r1")
	check(t, err)
	if left, _ := Stopped(dir); len(cleared) != 3 || !slices.Equal(left, []string{"r10"}) {
		t.Errorf("cleared %q, and left %v", cleared, left)
	}
}

func TestTheLatestStateIsResumedAndKeptSecret(t *testing.T) {
	l := arm(t, t.TempDir(), "r1")
	for _, x := range []float64{1, 0.1} {
		check(t, l.Save(State{Law: "a", Time: time.Now(), XC: []float64{x}}))
	}
	xc, err := l.Resume("a", 1, time.Hour)
	check(t, err)
	info, err := os.Stat(l.base + stateSuffix)
	check(t, err)
	if !slices.Equal(xc, []float64{0.1}) || info.Mode().Perm() != 0o600 {
		t.Errorf("got %v from a file of mode %v", xc, info.Mode())
	}
}

package latch

import (
	"fmt"
	"os"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

func stored(t *testing.T, id string) (*Latch, string) {
	dir := t.TempDir()
	if err := os.CopyFS(dir, os.DirFS("testdata/v1")); err != nil {
		t.Fatal(err)
	}
	l, err := Arm(dir, id, false)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(l.Close)
	return l, dir
}

func TestAStoredBanHoldsForItsRobotAndAnyAddressOfItsCloud(t *testing.T) {
	cluster := []string{"other.example:8883", "broker.example:8883"}
	neighbour, _ := stored(t, "r10")
	l, dir := stored(t, "r1")
	if note, banned, err := l.Banned(cluster); !banned || !strings.Contains(note, "decoy check failed at step 12") {
		t.Errorf("got %q, %v, %v", note, banned, err)
	}
	_, elsewhere, _ := l.Banned(cluster[:1])
	_, byNeighbour, _ := neighbour.Banned(cluster)
	if elsewhere || byNeighbour {
		t.Errorf("another cloud is banned: %v; another robot has banned it: %v", elsewhere, byNeighbour)
	}
	if cleared, err := Clear(dir, "r1"); len(cleared) != 1 || err != nil {
		t.Errorf("cleared %q, %v", cleared, err)
	}
	if _, banned, _ := l.Banned(cluster); banned {
		t.Error("the ban outlives a reset")
	}
}

func TestAStoredStateIsTakenOnlyIfItFits(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l, _ := stored(t, "r1")
		resume := func(law string, states int) string { return fmt.Sprint(l.Resume(law, states, time.Minute)) }
		early := resume("9f2c", 2)
		time.Sleep(time.Until(time.Date(2026, 12, 19, 12, 1, 0, 0, time.UTC)))
		fit, other, shorter := resume("9f2c", 2), resume("9f2d", 2), resume("9f2c", 1)
		time.Sleep(time.Second)
		for _, c := range [][2]string{{early, "future"}, {fit, "[30.25 -1] <nil>"}, {other, "another law"}, {shorter, "another law"}, {resume("9f2c", 2), "1m1s old"}} {
			if !strings.Contains(c[0], c[1]) {
				t.Errorf("got %s, not %q", c[0], c[1])
			}
		}
	})
}

package khepera

import (
	"fmt"
	"strings"
	"testing"
	"time"
)

func TestWhatAWheelCanHaveDone(t *testing.T) {
	start := time.Now()
	at := func(ms int) time.Time { return start.Add(time.Duration(ms) * time.Millisecond) }
	w := Wheel{Metres: 0.001, readAt: start}
	allows := func(ms int, low, high int32) {
		t.Helper()
		for count, want := range map[int32]bool{low - 1: false, low + 1: true, high - 1: true, high + 1: false} {
			if err := w.Check(w.count+count, at(ms)); (err == nil) != want {
				t.Errorf("%d mm by %d ms: %v", count, ms, err)
			}
		}
	}
	accept := func(count int32, ms int) {
		t.Helper()
		if err := w.Accept(count, at(ms)); err != nil {
			t.Fatal(err)
		}
	}
	allows(100, -5, 5)
	w.Order(0.4, at(0))
	allows(100, -5, 55)
	w.Order(-0.08, at(100))
	accept(40, 100)
	allows(200, -15, 55) // it may not have turned round yet
	accept(0, 700)
	allows(800, -15, 5)
	accept(0, 1600)
	if err := w.Accept(0, at(1800)); !strings.Contains(fmt.Sprint(err), "blocked") {
		t.Errorf("a count that stands still gave %v", err)
	}
}

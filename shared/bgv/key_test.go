package bgv

import "testing"

func TestAHeavyKeyIsDrawnAgain(t *testing.T) {
	heavy, light := new([degree]int64), &[degree]int64{1, -1}
	for i := range heavy {
		heavy[i] = 1
	}
	draws := []*[degree]int64{heavy, heavy, light}
	got := generateKey(func() *[degree]int64 {
		next := draws[0]
		draws = draws[1:]
		return next
	})
	if want, _ := newKey(light); *got != *want {
		t.Error("a key that would make too much noise was kept")
	}
}

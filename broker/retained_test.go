package broker

import (
	"sync"
	"testing"
)

// The race detector is what would see a search of the tree that is being written.
func TestWildcardsGetTheRetainedStatusWhileItChanges(t *testing.T) {
	b := open(t, Limits{})
	robot := connect(t, b, "")
	robot.publish("plant/r1/status", []byte("running"), true)
	robot.sync()
	var writer sync.WaitGroup
	defer writer.Wait()
	writer.Go(func() {
		for range 500 {
			robot.publish("plant/r2/status", []byte("running"), true)
		}
		robot.sync()
	})
	for _, filter := range []string{"plant/+/status", "plant/#", "#", "+/+/+"} {
		watcher := connect(t, b, "", filter)
		m := watcher.nextMessage()
		for m.TopicName != "plant/r1/status" {
			m = watcher.nextMessage()
		}
		if !m.Retain {
			t.Errorf("%s got a stored status that is not marked as such", filter)
		}
	}
}

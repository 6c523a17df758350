package broker

import (
	"slices"
	"testing"
)

func TestOnlyAMemberPublishesItsShare(t *testing.T) {
	b := start(t, Config{Identities: identities(t)})
	watcher := connect(t, b, "eye", "#")
	for _, id := range identities(t) {
		c := connect(t, b, id.Name)
		for topic, allowed := range map[string]string{
			"plant/r1/team/ring": "r1", "plant/r2/team/r1": "r2", "plant/r8/team/ring": "gate", "plant/gate/team/ring": "", "plant/cloud/team/ring": "",
			"plant/r1/team": "", "plant/r1/team/": "", "plant/r1/team/ring/x": "", "plant/r1/team/r2/team/ring": "", "plant//team/ring": "",
		} {
			c.publish(topic, nil, false)
			c.sync()
			check(t, b.Publish("marker", nil))
			delivered := watcher.next() == topic
			if delivered != (allowed == id.Name) {
				t.Errorf("%s publishing on %s: delivered is %v", id.Name, topic, delivered)
			}
			if delivered {
				watcher.next()
			}
		}
	}
	if _, ok := tryConnect(t, b, "r1", will("plant/r2/team/ring", false)); ok {
		t.Error("r1 left a will on r2's topic")
	}
}

// filtersOf returns every filter of up to so many of these levels.
func filtersOf(levels []string, most int) (filters []string) {
	for prefixes := []string{""}; most > 0; most-- {
		var longer []string
		for _, prefix := range prefixes {
			filters = append(filters, prefix+"#")
			for _, level := range levels {
				filters, longer = append(filters, prefix+level), append(longer, prefix+level+"/")
			}
		}
		prefixes = longer
	}
	return filters
}

func TestNoFilterShowsAMemberAnothersShareOrResult(t *testing.T) {
	b := start(t, Config{Identities: identities(t)})
	spy, other := connect(t, b, "r1", "plant/r1/resp"), connect(t, b, "r2")
	for _, filter := range append(filtersOf([]string{"plant", "+", "r1", "r2", "team", "resp"}, 4), "plant/r2/team/ring", "plant/+/team/ring") {
		spy.subscribe(filter)
	}
	for _, group := range []string{"$share/g/", "$SHARE/r1/", "$share/plant/r1/", "$queue/"} {
		for _, filter := range []string{"#", "plant/+/team/ring", "plant/r2/team/ring", "plant/+/resp"} {
			spy.subscribe(group + filter)
		}
	}
	worker := connect(t, b, "cloud", "plant/+/team/ring")
	other.publish("plant/r2/team/ring", []byte("x"), true)
	if got := worker.next(); got != "plant/r2/team/ring" {
		t.Errorf("the worker got %s", got)
	}
	worker.publish("plant/r2/resp", []byte("x"), false)
	worker.publish("plant/r1/resp", []byte("x"), false)
	if got := spy.next(); got != "plant/r1/resp" {
		t.Errorf("r1 read %s", got)
	}

	late := connect(t, b, "eye", "#")
	check(t, b.Publish("marker", nil))
	if got := late.next(); got != "marker" {
		t.Errorf("%s was retained", got)
	}
}

// A shared subscription would split a round's shares between workers.
func TestWhoMaySubscribeToShares(t *testing.T) {
	b := start(t, Config{Identities: identities(t)})
	for _, id := range identities(t) {
		c := connect(t, b, id.Name)
		for filter, allowed := range map[string][]string{
			"plant/+/team/ring": {"cloud", "eye"}, "plant/r2/team/+": {"r2", "cloud", "eye"}, "$share/g/plant/+/team/ring": nil,
		} {
			if got := c.subscribe(filter); got != slices.Contains(allowed, id.Name) {
				t.Errorf("%s subscribing to %s: allowed is %v", id.Name, filter, got)
			}
		}
	}
}

package systest

import (
	"encoding/json"
	"regexp"
	"strings"
	"testing"
)

func TestStatusShowsSeparateRobotsTogether(t *testing.T) {
	t.Parallel()
	s := newSite(t, "--attack", "offset", "--attack-from", "2", "--attack-robot", "r2")
	s.cloud()
	watcher := veriloop(t, "status", "--broker", s.url, "--watch", "--json", "--http", "127.0.0.1:0")
	running, crashing := s.robot("r1"), s.robot("r10")
	s.robot("r2", "--fast").exits(3)
	s.robot("r3", "--steps", "1").exits(0)
	running.next(1, "ok")
	crashing.next(1, "ok")
	crashing.kill()

	table := veriloop(t, "status", "--broker", s.url).exits(0)
	if want := `(?s)\nr1 +(running|waiting) .*\nr2 +tampered +2 .*\nr3 +completed .*\nr10 +offline .*\n4 robots`; !regexp.MustCompile(want).MatchString(table.stdout.String()) || table.stderr.String() != "" {
		t.Error("the table is wrong")
	}
	eventually(t, "the watcher shows the crash", func() bool { return strings.Contains(watcher.stdout.String(), `"id":"r10","state":"offline"`) })
	for line := range strings.Lines(watcher.stdout.String()) {
		if !json.Valid([]byte(line)) {
			t.Errorf("not JSON: %s", line)
		}
	}
	if watcher.metric(`veriloop_status_robots{state="tampered"}`) != 1 || watcher.metric("veriloop_status_connected") != 1 {
		t.Error("the metrics are wrong")
	}

	s.broker.terminate(0)
	veriloop(t, "status", "--broker", s.url).exits(4).says("cannot connect to broker")
	veriloop(t, "health", watcher.says(`page is at http://(\S+)`)).exits(1)
	watcher.terminate(0)
}

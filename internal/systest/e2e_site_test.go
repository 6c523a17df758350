//go:build e2e

package systest

import (
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/veriloop/veriloop/internal/systest/devicetest"
)

// The building's load leaves room for 32 A at first, and the cars take all that they may.
const (
	parkPeriod = time.Second
	building   = 30
)

// A carPark is the equipment of a site: wallboxes on Modbus, one on MQTT, and a meter.
type carPark struct {
	boxes  map[string]*devicetest.PLC // holding 0 is the allowed current, 1 the drawn one, and 2 says that a car is there
	meter  *devicetest.PLC
	topics *devicetest.Broker // of box2

	mu      sync.Mutex
	highest int // current through the fuse, since peak was called
}

func startCarPark(t *testing.T, modbusBoxes ...string) *carPark {
	p := &carPark{boxes: map[string]*devicetest.PLC{}, meter: devicetest.StartPLC(t), topics: devicetest.StartBroker(t, "", nil)}
	for _, id := range modbusBoxes {
		p.boxes[id] = devicetest.StartPLC(t)
	}
	var flowing sync.WaitGroup
	t.Cleanup(flowing.Wait)
	flowing.Go(func() {
		for t.Context().Err() == nil {
			p.flow()
			time.Sleep(20 * time.Millisecond)
		}
	})
	return p
}

func (p *carPark) flow() {
	drawn := 0
	if heard := p.topics.Heard(); heard != nil {
		drawn = must(strconv.Atoi(strings.TrimPrefix(heard[len(heard)-1], "box2/set ")))
	}
	p.topics.Publish("box2/state", fmt.Sprintf(`{"amperes":%d,"car":1}`, drawn), false)
	for _, box := range p.boxes {
		box.Change(func(m *devicetest.Memory) {
			m.Registers[1], m.Registers[2], m.Requests = m.Registers[0], 1, nil
			drawn += int(m.Registers[0])
		})
	}
	p.meter.Change(func(m *devicetest.Memory) { m.Registers[0], m.Requests = uint16(building+drawn), nil })
	p.mu.Lock()
	defer p.mu.Unlock()
	p.highest = max(p.highest, building+drawn)
}

// peak returns the highest current since the last call.
func (p *carPark) peak() int {
	p.mu.Lock()
	defer p.mu.Unlock()
	highest := p.highest
	p.highest = 0
	return highest
}

// plantOf returns what an owner writes of its device.
func (p *carPark) plantOf(id string) string {
	switch id {
	case "meter":
		return fmt.Sprintf("{type: modbus, address: %q, y: [{holding: 0}]}", p.meter.Address)
	case "box2":
		return fmt.Sprintf("{type: mqtt, broker: %q, y: [{topic: box2/state, field: amperes}, {topic: box2/state, field: car}], u: [{topic: box2/set, type: uint16}]}", p.topics.URL)
	}
	return fmt.Sprintf("{type: modbus, address: %q, y: [{holding: 1}, {holding: 2}], u: [{holding: 0}]}", p.boxes[id].Address)
}

// A parkSite is three clouds, and a folder for each machine, with its copy of the common file.
type parkSite struct {
	t       *testing.T
	dir     string
	park    *carPark
	brokers []*process
	urls    []string
	members map[string]robot
}

func (s *parkSite) path(parts ...string) string {
	return filepath.Join(append([]string{s.dir}, parts...)...)
}

// commonFile is the built-in carpark, with a shorter period and these boxes.
func (s *parkSite) commonFile(fuse int, boxes ...string) string {
	var listed string
	for _, id := range boxes {
		listed += "  " + id + ": {}\n"
	}
	source := veriloop(s.t, "new", "builtin/carpark").exits(0).stdout.String()
	for pattern, replacement := range map[string]string{
		`(?m)(^  box\d+:.*\n)+`: listed, `(?m)^  fuse: \d+`: fmt.Sprint("  fuse: ", fuse), `(?m)^period: .*`: "period: " + parkPeriod.String(),
		`(?m)^deadline: .*`: "deadline: 0.7", `(?m)^duration: .*`: "sample_timeout: 0\nclouds: 3\ncrypto: {split: true}",
	} {
		found := regexp.MustCompile(pattern).FindString(source)
		if found == "" {
			s.t.Fatal("carpark has nothing like ", pattern)
		}
		source = strings.Replace(source, found, replacement, 1)
	}
	return source
}

// deliver brings machines the common file.
func (s *parkSite) deliver(common string, machines ...string) {
	for _, machine := range machines {
		check(s.t, os.MkdirAll(s.path(machine), 0o755))
		replaceFile(s.t, s.path(machine, "park.yaml"), common)
	}
}

// provision adds the robots that the folder lacks.
func (s *parkSite) provision(args ...string) {
	veriloop(s.t, append([]string{"provision", s.path("fleet"), "--scenario", s.path("clouds", "park.yaml"), "--key-bits", "1024"}, args...)...).exits(0)
}

func (s *parkSite) startClouds() {
	for _, folder := range []string{"", "cloud-2", "cloud-3"} {
		broker := veriloop(s.t, "broker", "--config", s.path("fleet", folder, "broker", "broker.yaml"), "--listen", "ssl://127.0.0.1:0")
		url := broker.says(`listening" url=(\S+)`)
		s.brokers, s.urls = append(s.brokers, broker), append(s.urls, url)
		veriloop(s.t, "cloud", s.path("clouds", "park.yaml"), "--follow", "--broker", url, "--credentials", s.path("fleet", folder, "clients", "cloud")).says("msg=connected")
	}
}

func (s *parkSite) startMember(id string) robot {
	own := s.path(id, "own.yaml")
	replaceFile(s.t, own, fmt.Sprintf("base: park.yaml\nrobots: {%s: {plant: %s}}\n", id, s.park.plantOf(id)))
	s.members[id] = (&site{t: s.t, scenario: own, url: s.urls[0]}).robot(id, "--follow", "--spare", s.urls[1], "--spare", s.urls[2],
		"--credentials", s.path("fleet", "clients", id), "--state-dir", s.path(id, "state"), "--http", "127.0.0.1:0")
	return s.members[id]
}

// change delivers a version, and returns when it is effective.
func (s *parkSite) change(common string, machines ...string) (delivered string, effective time.Time) {
	line, effective := effectiveIn(4 * time.Second)
	s.deliver(common+line, machines...)
	return common + line, effective
}

// statusSays waits until the third cloud's broker has heard that of a robot.
func (s *parkSite) statusSays(id, pattern string) {
	s.t.Helper()
	eventually(s.t, id+" says "+pattern, func() bool {
		table := veriloop(s.t, "status", "--broker", s.urls[2], "--credentials", s.path("fleet", "cloud-3", "clients", "observer")).exits(0).stdout.String()
		return regexp.MustCompile(`(?m)^` + id + ` .*` + pattern).MatchString(table)
	})
}

// expectNoMiss wants a good row of each of these members in every period since then.
func (s *parkSite) expectNoMiss(since time.Time, ids ...string) {
	s.t.Helper()
	for _, id := range ids {
		rows := slices.DeleteFunc(s.members[id].rows(id), func(r row) bool { return r.time().Before(since) })
		for i, r := range rows {
			if r["status"] != "ok" || r.time().Sub(rows[0].time()) != time.Duration(i)*parkPeriod {
				s.t.Fatalf("%s has the row %v", id, r)
			}
		}
		if len(rows) == 0 || rows[0].time().Sub(since) > parkPeriod {
			s.t.Fatalf("%s has no row just after %v", id, since)
		}
	}
}

func (s *parkSite) expectPeak(least, most int) {
	s.t.Helper()
	peak := s.park.peak()
	s.t.Logf("the fuse has carried up to %d A of %d", peak, most)
	if peak < least || peak > most {
		s.t.Errorf("that is not from %d to %d", least, most)
	}
}

// The device of box5 is away for a minute, and meanwhile the site is changed again and again.
func TestE2EASiteChangesWhileItRuns(t *testing.T) {
	s := &parkSite{t: t, dir: t.TempDir(), park: startCarPark(t, "box1", "box3", "box4", "box5", "box6"), members: map[string]robot{}}
	boxes := []string{"box1", "box2", "box3", "box4", "box5"}
	everywhere := func() []string { return slices.AppendSeq([]string{"clouds"}, maps.Keys(s.members)) }
	s.deliver(s.commonFile(63, boxes...), append(boxes, "meter", "clouds")...)
	s.provision("--clouds", "127.0.0.1,127.0.0.1,127.0.0.1")
	s.startClouds()
	for _, id := range append(boxes, "meter") {
		s.startMember(id)
	}
	for _, m := range s.members {
		m.next(2, "ok")
	}
	began := time.Now()
	s.park.boxes["box5"].Down()
	s.members["box5"].says(`periods are being missed.*cause=(bad-sample|not-applied)`)

	t.Log("a box is added")
	boxes = append(boxes, "box6")
	line, added := effectiveIn(6 * time.Second)
	s.deliver(s.commonFile(63, boxes...)+line, append(everywhere(), "box6")...)
	s.provision()
	s.startMember("box6").next(2, "ok")
	s.expectNoMiss(added, "box6")
	if first := s.members["box6"].rows("box6")[0]; first.time().Before(added) {
		t.Errorf("box6 began before its version: %v", first)
	}

	t.Log("another is revoked, and the key replaced")
	oldKey := must(os.ReadFile(s.path("fleet", "team", "team.json")))
	boxes = slices.DeleteFunc(boxes, func(id string) bool { return id == "box3" })
	veriloop(t, "provision", s.path("fleet"), "--revoke", "box3").exits(0)
	s.change(s.commonFile(63, boxes...), everywhere()...)
	for _, broker := range s.brokers {
		broker.says("cut off a client whose identity changed.*box3")
	}
	s.members["box3"].says("no link")
	s.members["box1"].says(`(?s)a new version has begun.*a new version has begun`)
	if slices.Equal(oldKey, must(os.ReadFile(s.path("fleet", "clients", "box1", "team.json")))) {
		t.Error("the key is the same")
	}
	if got := s.members["box3"].exits(0).summary().Robots[0]; got.Outcome != "completed" || s.park.boxes["box3"].Memory().Registers[0] != 0 {
		t.Errorf("box3 ended as %+v", got)
	}
	delete(s.members, "box3")
	s.expectNoMiss(began, "box4")
	s.expectPeak(55, 63)

	t.Log("a gain is changed, and box4 misses that")
	raised, effective := s.change(s.commonFile(80, boxes...), slices.DeleteFunc(everywhere(), func(id string) bool { return id == "box4" })...)
	s.members["box4"].says(`periods are being missed.*cause=other-version`)
	s.statusSays("box4", "waiting .* 0/3 .*another version")
	s.statusSays("box1", "running .* 3/3 .*"+effective.Format(time.RFC3339Nano))
	if current := s.park.boxes["box4"].Memory().Registers[0]; current != 0 {
		t.Errorf("box4 gives %d A", current)
	}
	s.deliver(raised, "box4")
	s.members["box4"].says("periods are no longer missed")

	t.Log("a broken file changes nothing")
	s.deliver(raised[:len(raised)/2], everywhere()...)
	s.statusSays("meter", "running .*has refused a change")

	t.Log("a cloud dies, and a certificate is renewed at the others")
	s.brokers[0].kill()
	s.members["box1"].says(`a cloud does not answer.*cloud=1.*cause=no-link`)
	if meter := s.members["meter"]; meter.metric(`veriloop_robot_cloud_up{cloud="1"}`) != 0 || meter.metric(`veriloop_robot_cloud_up{cloud="2"}`) != 1 {
		t.Error("the metrics do not say which cloud is down")
	}
	veriloop(t, "provision", s.path("fleet"), "--renew", "box5").exits(0)
	expectKnownMetrics(s.members["meter"].process)

	time.Sleep(time.Until(began.Add(time.Minute)))
	s.statusSays("box5", "waiting .*its plant")
	s.park.boxes["box5"].Up()
	s.members["box5"].next(2, "ok")
	s.expectNoMiss(began, "box1", "box2", "meter")
	s.expectNoMiss(added, "box6")
	s.expectPeak(70, 80)
}

// expectKnownMetrics wants the robot to have each of its metrics that the alert rules use.
func expectKnownMetrics(p *process) {
	labels := map[string]string{"veriloop_robot_cloud_up": `{cloud="1"}`, "veriloop_robot_latency_seconds_bucket": `{le="1"}`}
	rules := string(must(os.ReadFile(inRepo("deployments/prometheus/alerts.yaml"))))
	for _, name := range regexp.MustCompile(`veriloop_(robot|scenario)_\w+`).FindAllString(rules, -1) {
		p.metric(name + labels[name])
	}
}

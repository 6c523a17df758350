package systest

import (
	"context"
	"io"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"

	"github.com/veriloop/veriloop/cloud"
	"github.com/veriloop/veriloop/internal/scenario"
	"github.com/veriloop/veriloop/shared/law"
	"github.com/veriloop/veriloop/shared/link"
)

// This file starts the parts of a fleet.

// holding runs until it is stopped, and waits for its link for ever. Its signals
// have digits that are easy to search for.
const holding = `period: 0.2
link_timeout: 0
plant: {type: diffdrive, x0: [1234.5678, -8765.4321, 1]}
controller: {type: pi, kp: 4, ki: 0.2}
reference: {constant: [1298.7654, -8712.3456]}
crypto: {key_bits: 1024}
`

type site struct {
	t        *testing.T
	scenario string
	broker   *process
	url      string
}

func newSite(t *testing.T, brokerArgs ...string) *site {
	s := &site{t: t, scenario: writeFile(t, "holding.yaml", holding), url: "127.0.0.1:0"}
	s.startBroker(brokerArgs...)
	return s
}

// startBroker uses the last broker's address.
func (s *site) startBroker(args ...string) {
	s.broker = veriloop(s.t, append([]string{"broker", "--listen", s.url}, args...)...)
	s.url = s.broker.says(`listening" url=(\S+)`)
}

func (s *site) cloud(args ...string) *process {
	p := veriloop(s.t, append([]string{"cloud", s.scenario, "--broker", s.url}, args...)...)
	p.says("msg=connected")
	return p
}

// scriptedCloud is a worker in the test's process.
func (s *site) scriptedCloud(forward func(robot string, request, reply []byte, send func([]byte))) {
	e := must(cloud.NewEvaluator(must(scenario.Load(s.scenario)).Robots[0].Law.Distinct()...))
	w := must(cloud.Start(e, cloud.Config{Link: link.Config{URL: s.url}, Forward: forward}))
	s.t.Cleanup(w.Close)
	awaitLink(s.t, w.Wait)
}

func awaitLink(t *testing.T, wait func(context.Context) error) {
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()
	check(t, wait(ctx))
}

type robot struct {
	*process
	site *site
	id   string
}

func (s *site) robotArgs(id string, args ...string) []string {
	if !slices.Contains(args, "--broker") {
		args = append([]string{"--broker", s.url}, args...)
	}
	return append([]string{"robot", s.scenario, "--id", id, "--out", ".", "--json"}, args...)
}

func (s *site) robot(id string, args ...string) robot {
	return robot{veriloop(s.t, s.robotArgs(id, args...)...), s, id}
}

// next waits for n new rows in a row with that status.
func (r robot) next(n int, status string) {
	r.t.Helper()
	awaitRows(r.t, n, status, func() []row {
		if !r.running() {
			r.t.Fatalf("%s has ended", r.id)
		}
		return r.rows(r.id)
	})
}

func awaitRows(t *testing.T, n int, status string, read func() []row) {
	t.Helper()
	before := len(read())
	eventually(t, "rows that are "+status, func() bool {
		rows := read()[before:]
		return len(rows) >= n && !slices.ContainsFunc(rows[len(rows)-n:], func(r row) bool { return r["status"] != status })
	})
}

// finish stops the robot, and audits its record.
func (r robot) finish() {
	r.t.Helper()
	r.terminate(130)
	audit(r.t, r.site.scenario, r.rows(r.id))
}

// audit checks that each input was the law's answer to that very step's signals,
// or else zero. So nothing stale or wrong was applied.
func audit(t *testing.T, scenarioName string, rows []row) {
	t.Helper()
	s := must(scenario.Load(scenarioName))
	l, xc, acting := s.Robots[0].Law, rows[0].floats("xc"), s.Robots[0].SafeInput
	for k, r := range rows {
		ahead := func(periods int) []float64 { return s.Robots[0].Reference.At(k + periods) }
		next, u := xc, make([]float64, l.Shape().Inputs)
		if r["status"] == "ok" {
			out := must(l.Exact(law.Signals{XC: xc, R: r.floats("r"), Y: r.floats("y"), Acting: acting, Ahead: ahead}))
			next, u = out.Next, out.U
		} else if w := r["wheel_r"] + r["wheel_l"]; w != "00" && w != "" {
			t.Errorf("the wheels turn in %v", r)
		}
		if r["k"] != strconv.Itoa(k) || !slices.Equal(r.floats("xc"), xc) || !slices.Equal(r.floats("u"), u) {
			t.Fatalf("row %d is %v; want xc = %v and u = %v", k, r, xc, u)
		}
		xc, acting = next, u
	}
}

// A watcher keeps every message that matches a filter.
type watcher struct {
	*link.Link
	mu       sync.Mutex
	messages []link.Message
}

func watch(t *testing.T, url, filter string) *watcher {
	w := new(watcher)
	w.Link = must(link.Open(link.Config{URL: url}, link.Session{Filters: []string{filter}, Handle: func(m link.Message) {
		w.mu.Lock()
		defer w.mu.Unlock()
		w.messages = append(w.messages, m)
	}}))
	t.Cleanup(w.Close)
	awaitLink(t, w.Wait)
	return w
}

func (w *watcher) seen() []link.Message {
	w.mu.Lock()
	defer w.mu.Unlock()
	return slices.Clone(w.messages)
}

// await waits for a message on the topic that holds text.
func (w *watcher) await(t *testing.T, topic, text string) link.Message {
	t.Helper()
	i := -1
	eventually(t, text+" on "+topic, func() bool {
		i = slices.IndexFunc(w.seen(), func(m link.Message) bool { return m.Topic == topic && strings.Contains(string(m.Payload), text) })
		return i >= 0
	})
	return w.seen()[i]
}

// metric reads a series from a process that was given --http 127.0.0.1:0.
func (p *process) metric(series string) float64 {
	response, err := http.Get(p.says(`(?:healthz" url=|page is at |dashboard is at )(\S+)`) + "/metrics")
	check(p.t, err)
	defer response.Body.Close()
	_, rest, found := strings.Cut(string(must(io.ReadAll(response.Body))), "\n"+series+" ")
	if !found {
		p.t.Fatal("no metric ", series)
	}
	value, _, _ := strings.Cut(rest, "\n")
	return must(strconv.ParseFloat(value, 64))
}

package check

import (
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/veriloop/veriloop/internal/lab/bench"
	"github.com/veriloop/veriloop/internal/plan"
	"github.com/veriloop/veriloop/internal/stability"
)

const (
	// A ring is integrators that each move towards their neighbours, and follow r at first.
	ring = `period: 0.033
steps: 200
robots: 12
plant: {type: linear, A: 1, B: 0.033, x0: 0.123456789}
reference: {constant: 1}
controller: {type: team, share: y1, weights: ring, u: "z1 - 2*y1 + (t < 1)*r1"}
`
	trio  = "period: 1\nsteps: 20\nrobots: 3\nplant: {type: linear, A: 0.5, B: 1, x0: 1}\ncontroller: {type: team, share: [y1, 2*y1], u: 0.01*z1, "
	named = "period: 1\nsteps: 20\nrobots: 4\nplant: {type: linear, A: 0.5, B: 1, x0: 1}\n" +
		"controller: {type: team, share: {own: y1, pair: [y1, 2*y1]}, u: 0.01*sum(it), results: {it: {of: own, weights: "
)

// differing returns the key robots for so many, each with the keys that own gives.
func differing(robots int, own func(i int) string) string {
	var entries []string
	for i := range robots {
		entries = append(entries, fmt.Sprintf("r%d: %s", i+1, own(i)))
	}
	return "robots={" + strings.Join(entries, ", ") + "}"
}

func TestWhatIsSaidOfATeam(t *testing.T) {
	starts := differing(12, func(i int) string { return fmt.Sprintf("{plant: {x0: %v}}", math.Sin(float64(i))) })
	for name, c := range map[string]struct {
		source string
		set    []string
		want   []string
	}{
		"a ring":       {ring, []string{starts}, []string{"ok stability: .* 1 mode at 1, .* keeps 0.991158 a step", "note simulation: 200 steps", "ok precision", "ok privacy", quiet}},
		"a large ring": {ring, []string{"robots=1000", "steps=2"}, []string{"ok stability: .* 1 mode at 1, .* keeps 0.999998697 a step"}},
		"all":          {ring, []string{"robots=1000", "steps=2", "controller.weights=all", "controller.u=z1/members - y1"}, []string{"ok stability: .* 1 mode at 1, .* keeps 0.967000"}},
		"a long chain": {ring, []string{"robots=200", "steps=2", "controller.weights=chain", "controller.u=20*(z1 - y1)"}, []string{"ok stability: the quantised team is stable: .* keeps 0.340000"}},
		"too eager":    {ring, []string{"controller.u=20*(z1 - 2*y1)", "steps=50"}, []string{"problem stability: .* radius 1.640000"}},
		"too late":     {ring, []string{"controller.u=10*(z1 - 2*y1)", "actuate=at_deadline"}, []string{"problem stability: .*33ms late"}},
		"flipping":     {ring, []string{"plant.B=0.5"}, []string{"warning stability: .*1 mode on the unit circle"}},
		"uncoupled":    {ring, []string{"controller.u=r1"}, []string{"warning stability: .*12 modes at 1, .*no mode decays"}},
		"coarse weights": {ring, []string{"robots=2", "controller.weights=[[0, 1.6], [1.6, 0]]", "controller.u=z1 - 1.6*y1", "crypto.gain_delta=1"},
			[]string{`problem stability: .* 1.013200 \(1.000000 before`, `problem precision: .*crypto: {delta: 1e-06, gain_delta: 0.001} works`}},
		"coarse values": {ring, []string{starts, "crypto.delta=1"}, []string{`problem precision: quantising moves y1 of r\d+ .*crypto: {delta: 0.001, gain_delta: 1e-09} works`}},
		"a state":       {ring, []string{"controller.next=0.5*xc1 + z1 - 2*y1", "controller.u=xc1"}, []string{"ok stability: .* 1 mode at 1"}},
		"guarded":       {ring, []string{"controller.u=served < members ? y1^2 : z1 - present/6*y1"}, []string{"ok stability: .* 0.991158"}},
		"clipped":       {ring, []string{"controller.u=clip(z1 - 2*y1, -100, 100)"}, []string{"skipped stability: .*not linear"}},
		"a dead zone":   {ring, []string{"controller.u=abs(y1) < 0.01 ? 0 : z1 - 2*y1"}, []string{"skipped stability"}},
		"scheduled":     {ring, []string{"controller.u=(t > 6 ? 50 : 1)*(z1 - 2*y1)"}, []string{"skipped stability"}},
		"out of range":  {ring, []string{"controller.share=y1 + 1e11*t"}, []string{`problem simulation: .*at step 3, for r1: `}},
		"no model":      {ring, []string{"plant={type: exec, command: [p]}"}, []string{"skipped stability: .*no model", "skipped simulation", "!ok (precision|range)"}},
		"at rest":       {ring, []string{"plant.x0=0", "reference.constant=0"}, []string{"skipped simulation: .*nothing moves"}},
		"bounds":        {ring, []string{"controller.u_max=0.5"}, []string{"warning saturation: u1 is at a limit in 31 of 200 steps"}},

		"a chain": {trio + "weights: chain}", nil, []string{"note privacy: 2 members .*: r2 reads all that r1 shares; r3 reads all that r2 shares$"}},
		"a pair":  {trio + "weights: all}", []string{"robots=2"}, []string{"note privacy: 2 members .*: r1 reads all that r2 shares; r2 reads all that r1 shares$"}},
		"before":  {named + "before}}}", nil, []string{"ok stability", "note privacy: 1 member .*: r2 reads own of r1$", "ok range: .* is pair\\[2\\] of r1"}},
		"each": {named + "{edges: [[r1, r2], [r2, r3], [r3, r4]]}, each: true}}}", nil,
			[]string{"ok stability", "note privacy: 4 members .*r2 reads own of r1, own of r3; .*gives away values of every member$"}},
		"a meter": {named + "{from: r1}}}}", []string{"robots={r1: {plant: {type: ode, A: null, B: null, dx: sin(t)}, controller: {u: []}}, r2: {}}", "controller.u_max=9"},
			[]string{"ok stability: the quantised team is stable: ", "note privacy: .*r2 reads own of r1$", "ok precision"}},
		"a vector":   {named + "chain}}}", []string{"controller.results.it.of=pair", "controller.u=0.01*it[k % 2 + 1]"}, []string{"note privacy: .*r2 reads pair of r1;", "note rounds: k counts from 0"}},
		"three":      {trio + "weights: all}", nil, []string{"ok privacy", "!note privacy"}},
		"a quorum":   {trio + "weights: all, quorum: 2}", nil, []string{"ok privacy", "note privacy: the quorum of 2 .*with 1 absent, a result of r1 has only one other"}},
		"a high one": {trio + "weights: all, quorum: 8}", []string{"robots=10"}, []string{"note privacy: the quorum of 8 .*mixes as few as 7 others"}},
		"by solving": {trio + "K: [[5, 0, 1, 0, 1, 0], [0, 0, 1, 0, -1, 0], [1, 0, 0, 0, 1, 0], [3, 0, 1, 0, 3, 0], [1, 1, 0, 0, 0, 0], [1, 1, 0, 7, 0, 0]]}", nil,
			[]string{"note privacy: 2 members .*: r1 reads v1 of r2, v1 of r3; r3 reads v2 of r2$"}},
	} {
		t.Run(name, func(t *testing.T) { expect(t, ofLoop(t, load(t, c.source, c.set...)), c.want...) })
	}
}

// Members that are alike on a circle are taken a wave at a time. One that differs by a
// hair makes the team one matrix.
func TestBothWaysToATeamsModesAgree(t *testing.T) {
	const source = `period: 0.1
robots: 5
plant: {type: linear, A: [[0, 1], [0, -0.3]], B: [0, 1], continuous: true, delay: 0.15}
params: {gain: 1}
controller:
  type: team
  share: [y1, y2 + xc1]
  weights: [[0, 1, 0.5, 0, 0], [0, 0, 1, 0.5, 0], [0, 0, 0, 1, 0.5], [0.5, 0, 0, 0, 1], [1, 0.5, 0, 0, 0]]
  next: 0.4*xc1 + 0.1*z2
  u: gain*(z1 - 1.5*y1) - 2*y2 + 0.2*xc1
`
	sizes := func(s *plan.Plan) (list []float64) {
		modes, _, err := stability.Modes(s)
		if err != nil {
			t.Fatal(err)
		}
		for _, mode := range modes {
			list = append(list, cmplx.Abs(mode))
		}
		slices.Sort(list)
		return list
	}
	waves := sizes(load(t, source))
	whole := sizes(load(t, source, differing(5, func(i int) string { return fmt.Sprintf("{params: {gain: %v}}", 1+1e-10*float64(i)) })))
	if len(waves) != 25 || !slices.EqualFunc(waves, whole, func(a, b float64) bool { return math.Abs(a-b) < 1e-6 }) {
		t.Errorf("by waves %v\nas one matrix %v", waves, whole)
	}
}

func review(t *testing.T, s *plan.Plan) string {
	t.Helper()
	findings, err := Review(t.Context(), s)
	if err != nil {
		t.Fatal(err)
	}
	return lines(findings...)
}

func TestATeamIsReviewedWithItsRealMessages(t *testing.T) {
	s := load(t, ring, "on_miss=local", "fallback={kp: 100}")
	expect(t, review(t, s), `ok shape: the team "team" has 12 members`, "ok messages: a share has 202 B and its reply 129 B, or up to 328 B", "note cost", "problem local: stability")

	slow := bench.Stages{Cloud: 17}
	expect(t, lines(gathering(s.Robots[0], slow), gathering(s.Robots[0], bench.Stages{Cloud: 4})), "warning network: .*shorter gather", "note network: .*within 16.5 ms .* has 12.5 ms")
}

func TestRobotsThatDifferShareTheirLines(t *testing.T) {
	const plain = "period: 1\nsteps: 20\nplant: {type: linear, A: 1, B: 1}\nreference: {constant: 1}\ncontroller: {kp: 1}\ncrypto: {key_bits: 1024}"
	s := load(t, plain, differing(300, func(i int) string { return fmt.Sprintf("{controller: {kp: %v}}", 0.5+float64(i)/196) }))
	got := review(t, s)
	expect(t, got, "ok shape: xc 1", `ok stability: for r1, r2, r3 and 291 more: .* radius 0.000000…0.994900 `, "warning stability: for r295: ",
		"problem stability: for r296, r297, r298 and 2 more: .* radius 1.005100…1.025500 ", "ok messages: a request")
	if n := strings.Count(got, "\n"); n > 25 {
		t.Errorf("%d lines:\n%s", n, got)
	}
	if got := Matrices(s).Matrices; len(got) != 300 {
		t.Errorf("%d matrices for 300 gains", len(got))
	}
	alike := load(t, plain, differing(3, func(i int) string { return fmt.Sprintf("{plant: {x0: %d}}", i) }))
	if got := Matrices(alike).Matrices; len(got) != 1 {
		t.Errorf("%d matrices for one law", len(got))
	}

	defer func(was time.Duration) { mostReviewTime = was }(mostReviewTime)
	mostReviewTime = -1
	expect(t, review(t, alike), "skipped robots: not checked: r2, r3, for want of time", "ok stability: for r1: ")
}

func TestManyWordingsAreCutShort(t *testing.T) {
	ids := plan.NumberedIDs(9)
	var each [][]Finding
	for _, id := range ids {
		each = append(each, []Finding{{Warning, "windup", "of " + id}})
	}
	got := merge(ids, each)
	if len(got) != 5 || got[4].Text != "for r5, r6, r7 and 2 more: further findings of this kind" {
		t.Errorf("got\n%s", lines(got...))
	}
}

// Workers in other languages compute this digest, so it must never change.
func TestTheDigestIsAsPublished(t *testing.T) {
	const vectors = "../../../deployments/vectors/"
	data, err := os.ReadFile(vectors + "team-digest.json")
	var want Laws
	if err := errors.Join(err, json.Unmarshal(data, &want)); err != nil {
		t.Fatal(err)
	}
	if got := Matrices(load(t, vectors+"team.yaml")); !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v", got.Team)
	}
}

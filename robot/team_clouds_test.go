package robot

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/veriloop/veriloop/cloud"
	"github.com/veriloop/veriloop/shared/law"
	"github.com/veriloop/veriloop/shared/masks"
	"github.com/veriloop/veriloop/shared/wire"
)

// A trio is the members a, b and c, which share 1, 20 and 300 and apply the sum, and their clouds.
type trio struct {
	members map[string]*rig
	results map[string]Result
	clouds  []*teamCloud
}

// A teamCloud is a real gatherer, whose shares and replies a test may lose or change.
type teamCloud struct {
	gatherer *cloud.Gatherer
	delay    time.Duration
	loses    func(id string) bool
	changes  func(id string, reply *wire.Reply)
	inboxes  sync.Map
}

// A teamTransport is one member's way to a teamCloud.
type teamTransport struct {
	*teamCloud
	id string
}

func (t teamTransport) Listen(_ context.Context, deliver func([]byte)) error {
	t.inboxes.Store(t.id, deliver)
	return nil
}

func (teamTransport) Announce(wire.Status) {}

func (t teamTransport) Send(share []byte) {
	if t.loses == nil || !t.loses(t.id) {
		must(0, t.gatherer.Submit(t.id, share, t.reply))
	}
}

func (c *teamCloud) reply(id string, reply wire.Reply) {
	if c.changes != nil {
		c.changes(id, &reply)
	}
	deliver, _ := c.inboxes.Load(id)
	if c.delay >= 0 {
		time.AfterFunc(c.delay, func() { deliver.(func([]byte))(reply.Marshal()) })
	}
}

func (c *teamCloud) forges() { c.changes = func(_ string, r *wire.Reply) { r.Columns[0][1][15] ^= 1 } }

func (c *teamCloud) omitsB() { c.loses = func(id string) bool { return id == "b" } }

func (c *teamCloud) dies() { c.delay = -1 }

func newTrio(clouds int, split bool) *trio {
	ids := []string{"a", "b", "c"}
	team := must(masks.New(masks.Spec{Name: "t", IDs: ids, Period: rigPeriod, Values: 1, Blocks: masks.All(3, 1)}))
	secrets, t := must(team.Join(masks.GenerateKey())), &trio{members: map[string]*rig{}, results: map[string]Result{}}
	for i := range clouds {
		t.clouds = append(t.clouds, &teamCloud{gatherer: cloud.NewGatherer(team, 40*ms), delay: time.Duration(i+1) * ms})
	}
	for i, id := range ids {
		r := newRig(0)
		r.Duration, r.LinkTimeout = 4*rigPeriod, 0
		r.Law, r.Key, r.Team = nil, nil, &Team{Secrets: secrets, ID: id, Quorum: 1, Split: split}
		r.Staged = must(law.NewStaged(law.StagedSpec{
			Name: "t", Shape: law.Shape{References: 1, Measurements: 1, Inputs: 1}, Stages: []*law.Law{team.Stage()},
			Recipe: func(_ law.Signals, multiply law.Multiply) (law.Output, error) {
				z, err := multiply([]float64{1, 20, 300}[i : i+1])
				if err != nil {
					return law.Output{}, err
				}
				return law.Output{U: z[:1]}, nil
			},
		}))
		r.OnStep = func(s Step) { r.steps = append(r.steps, s) }
		for _, c := range t.clouds {
			r.Spares = append(r.Spares, Spare{Transport: teamTransport{c, id}})
		}
		t.members[id] = r
	}
	return t
}

func (t *trio) all(change func(*rig)) {
	for _, r := range t.members {
		change(r)
	}
}

// run returns what member a applied. A member's first spare is its main cloud.
func (t *trio) run(ctx context.Context) string {
	var running sync.WaitGroup
	var mu sync.Mutex
	for id, r := range t.members {
		running.Go(func() {
			first := r.Spares[0].Transport
			r.Spares = r.Spares[1:]
			var plant Plant = r
			if r.Simulation != nil {
				plant = &simulatedRig{rig: r}
			}
			result := Run(ctx, r.Config, plant, first)
			mu.Lock()
			defer mu.Unlock()
			t.results[id] = result
		})
	}
	running.Wait()
	return fmt.Sprint(slices.Concat(t.members["a"].applied...))
}

func TestWithThreeCloudsASplitTeamGoesOnWhateverOneDoes(t *testing.T) {
	for name, misbehave := range map[string]func(*teamCloud){
		"nothing": func(*teamCloud) {}, "forges": (*teamCloud).forges, "dies": (*teamCloud).dies,
		"omits": func(c *teamCloud) { c.omitsB() },
		"refuses": func(c *teamCloud) {
			c.changes = func(_ string, r *wire.Reply) { *r = wire.Reply{Header: r.Header, Error: "bad-shape: no"} }
		},
	} {
		for bad := range 3 {
			inBubble(t, fmt.Sprint("cloud ", bad+1, " ", name), func(t *testing.T) {
				team := newTrio(3, true)
				misbehave(team.clouds[bad])
				if got := team.run(t.Context()); got != "[321 321 321 321]" {
					t.Errorf("a applied %s, and ended as %+v", got, team.results["a"])
				}
			})
		}
	}
}

func TestASplitTeamWithTwoClouds(t *testing.T) {
	for name, c := range map[string]struct {
		script           func(*trio)
		applied, warning string
		outcome          Outcome
	}{
		"a set that one chose is not used": {func(t *trio) { t.clouds[0].omitsB() }, "[0 0 0 0]", "different members", Completed},
		"one piece is no result":           {func(t *trio) { t.clouds[1].dies() }, "[0 0 0 0]", "only cloud 1", Completed},
		"a ban leaves too few":             {func(t *trio) { t.clouds[1].forges() }, "[]", "", Tampered},
		"an earlier ban leaves too few":    {func(t *trio) { t.members["a"].Banned = []int{0} }, "[]", "", Tampered},
		"a has another order":              {func(t *trio) { slices.Reverse(t.members["a"].Spares) }, "[0 0 0 0]", "order of clouds", Completed},
		"b has another order":              {func(t *trio) { slices.Reverse(t.members["b"].Spares) }, "[301 301 301 301]", "", Completed},
		"a has no spare":                   {func(t *trio) { t.members["a"].Spares = t.members["a"].Spares[:1] }, "[]", "", Failed},
	} {
		inBubble(t, name, func(t *testing.T) {
			team := newTrio(2, true)
			c.script(team)
			got, steps := team.run(t.Context()), team.members["a"].steps
			if got != c.applied || team.results["a"].Outcome != c.outcome {
				t.Errorf("a applied %s, and ended as %+v", got, team.results["a"])
			}
			if c.warning != "" && !strings.Contains(steps[0].Warning, c.warning) {
				t.Errorf("its warning is %q", steps[0].Warning)
			}
		})
	}
}

func TestTheFullerResultWins(t *testing.T) {
	for _, split := range []bool{false, true} {
		for name, c := range map[string]struct {
			script   func(*trio)
			applied  string
			commands string
		}{
			"it comes last": {func(t *trio) {
				t.clouds[0].omitsB()
				t.clouds[1].omitsB()
				t.clouds[2].delay, t.clouds[3].delay = 70*ms, 70*ms
			}, "[321]", "70ms"},
			"none is fuller": {func(t *trio) { delete(t.members, "b") }, "[301]", "44ms"},
			"it never comes": {func(t *trio) {
				delete(t.members, "b")
				t.clouds[3].dies()
			}, "[301]", "80ms"},
			"it never comes, and the input is due": {func(t *trio) {
				delete(t.members, "b")
				t.clouds[3].dies()
				t.all(func(r *rig) { r.AtDeadline = true })
			}, "[301]", "80ms"},
		} {
			inBubble(t, fmt.Sprint(name, ", split ", split), func(t *testing.T) {
				team, began := newTrio(4, split), time.Now()
				team.all(func(r *rig) { r.Duration, r.Deadline = rigPeriod, 80*ms })
				c.script(team)
				if got, at := team.run(t.Context()), team.members["a"].commands(began); got != c.applied || at != c.commands {
					t.Errorf("a applied %s at %s", got, at)
				}
			})
		}
	}
}

func TestAReplyThatIsSkippedRaisesAnAlarmAndEndsNothing(t *testing.T) {
	inBubble(t, "one cloud", func(t *testing.T) {
		team := newTrio(1, false)
		team.all(func(r *rig) { r.Tampering = Skip })
		a := team.members["a"]
		a.OnBan = func(int, uint64, string) { t.Error("the cloud was banned") }
		team.clouds[0].changes = func(id string, r *wire.Reply) {
			if id == "a" && r.K%4 == 1 {
				r.Columns[0][1][15] ^= 1
			}
		}
		got, result := team.run(t.Context()), team.results["a"]
		if got != "[321 0 321 321]" || result.Outcome != Completed || result.Banned != 0 || !slices.Equal(result.Alarms(), []int{1}) {
			t.Errorf("a applied %s, and ended as %+v with the alarms %v", got, result, result.Alarms())
		}
		if want := []Alarm{{0, 1, "tag check failed"}}; !slices.Equal(a.steps[1].Alarms, want) || a.steps[2].Alarms != nil {
			t.Errorf("the steps show %v and %v", a.steps[1].Alarms, a.steps[2].Alarms)
		}
	})
	inBubble(t, "three clouds", func(t *testing.T) {
		team := newTrio(3, true)
		team.all(func(r *rig) { r.Tampering = Skip })
		team.clouds[2].forges()
		if got, alarms := team.run(t.Context()), team.results["a"].Alarms(); got != "[321 321 321 321]" || !slices.Equal(alarms, []int{0, 0, 4}) {
			t.Errorf("a applied %s, with the alarms %v", got, alarms)
		}
	})
}

func TestALoneRobotMayNotSkip(t *testing.T) {
	r := newRig(1)
	r.Tampering = Skip
	if got := r.run(t.Context()); got.Outcome != Failed || r.requests != nil {
		t.Errorf("got %+v", got)
	}
}

func TestALostShareMakesItsMemberAbsentForEveryone(t *testing.T) {
	inBubble(t, "", func(t *testing.T) {
		team := newTrio(1, false)
		team.members["b"].Simulation = &Simulation{ShareLost: func(_ int, k uint64) bool { return k%4 == 2 }}
		if got, b := team.run(t.Context()), team.results["b"]; got != "[321 321 301 321]" || b.Missed != 1 {
			t.Errorf("a applied %s, and b ended as %+v", got, b)
		}
	})
}

// A slowToConnect is a way to a cloud that comes up only after a while.
type slowToConnect struct {
	Transport
	after time.Duration
}

func (s slowToConnect) Listen(ctx context.Context, deliver func([]byte)) error {
	sleepUntil(ctx, time.Now().Add(s.after))
	return s.Transport.Listen(ctx, deliver)
}

func TestASplitMemberStartsOnlyOnceItHasTwoClouds(t *testing.T) {
	inBubble(t, "", func(t *testing.T) {
		team := newTrio(2, true)
		team.all(func(r *rig) { r.Spares[1].Transport = slowToConnect{r.Spares[1].Transport, 5 * time.Second} })
		if got := team.run(t.Context()); got != "[321 321 321 321]" {
			t.Errorf("a applied %s", got)
		}
	})
}

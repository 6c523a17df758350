package robot

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/veriloop/veriloop/cloud"
	"github.com/veriloop/veriloop/shared/law"
	"github.com/veriloop/veriloop/shared/masks"
	"github.com/veriloop/veriloop/shared/wire"
)

// gain returns the law u = g·r, whose state counts its steps.
func gain(g float64) *law.Law {
	return must(law.New(law.Spec{
		Name: "gain", Shape: law.Shape{States: 1, References: 1, Measurements: 1, Inputs: 1},
		A: [][]float64{{1}}, E: [][]float64{{1}}, B: [][]float64{{0}}, C: [][]float64{{0}}, F: [][]float64{{g}}, D: [][]float64{{0}},
	}))
}

// newFollower returns a rig under the law gain(1), whose worker has every gain up to 3.
func newFollower(steps int, scheme string) *group {
	g := newGroup(steps, 1)
	g.Law, g.Scheme, g.Key = gain(1), scheme, testKey()
	g.Reference = func(int) []float64 { return []float64{1} }
	g.OnStep = func(s Step) { g.steps = append(g.steps, s) }
	g.workers[0] = must(cloud.NewEvaluator(gain(1), gain(2), gain(3)))
	return g
}

// Each synctest bubble begins at this moment.
var bubbleStart = time.Date(2000, 1, 1, 0, 0, 0, 0, time.UTC)

func (g *group) version(after time.Duration, l *law.Law) Version {
	c := g.Config
	c.Law = l
	return Version{Effective: bubbleStart.Add(after), Config: &c}
}

// runFollowing sends the versions at the start.
func (g *group) runFollowing(t *testing.T, versions ...Version) (result Result) {
	synctest.Test(t, func(t *testing.T) {
		queue := make(chan Version, len(versions))
		for _, v := range versions {
			queue <- v
		}
		g.Versions = queue
		result = Run(t.Context(), g.Config, g.rig, g)
	})
	return result
}

func TestALawChangesWithoutAMiss(t *testing.T) {
	for _, scheme := range []string{wire.SchemePaillier, wire.SchemeBGV} {
		g := newFollower(5, scheme)
		g.expect(t, g.runFollowing(t, g.version(250*ms, gain(2))), Completed, 5, 0)
		if got := fmt.Sprint(g.applied, g.steps[4].XC); got != "[[1] [1] [1] [2] [2]] [4]" {
			t.Errorf("%s: the inputs and the last state are %s", scheme, got)
		}
		requests := g.requests[len(g.requests)-5:]
		if requests[2].Run == requests[3].Run || requests[0].K != 0 || (scheme == wire.SchemeBGV) != (requests[3].Gains != nil) {
			t.Errorf("%s: the new law needs a run of its own, and only one request", scheme)
		}
		before := g.statuses[slices.IndexFunc(g.statuses, func(s wire.Status) bool { return s.State == wire.StateRunning })]
		if last := g.statuses[len(g.statuses)-1]; before.Next != "2000-01-01T00:00:00.25Z" || last.Effective != before.Next {
			t.Errorf("%s: the statuses are %+v", scheme, g.statuses)
		}
	}
}

func TestWhatBecomesOfAVersion(t *testing.T) {
	g := newFollower(4, wire.SchemePaillier)
	slower := g.version(200*ms, gain(2))
	slower.Config.Period *= 2
	wider := g.version(200*ms, must(law.New(law.PI([][]float64{{1, 0}, {0, 1}}, [][]float64{{1, 0}, {0, 1}}, 1))))
	two, three := g.version(200*ms, gain(2)), g.version(300*ms, gain(3))
	for name, c := range map[string]struct {
		versions []Version
		applied  string
		rejected bool
	}{
		"replaced":       {[]Version{two, three}, "[[1] [1] [1] [3]]", false},
		"withdrawn":      {[]Version{two, {}}, "[[1] [1] [1] [1]]", false},
		"the last":       {[]Version{{Effective: two.Effective}}, "[[1] [1]]", false},
		"unreadable":     {[]Version{two, {Err: errors.New("a secret")}}, "[[1] [1] [2] [2]]", true},
		"another period": {[]Version{slower}, "[[1] [1] [1] [1]]", true},
		"other sizes":    {[]Version{wider}, "[[1] [1] [1] [1]]", true},
	} {
		g := newFollower(4, wire.SchemePaillier)
		got := g.runFollowing(t, c.versions...)
		status := g.statuses[len(g.statuses)-2]
		if got.Outcome != Completed || fmt.Sprint(g.applied) != c.applied || status.Rejected != c.rejected || strings.Contains(fmt.Sprint(g.statuses), "secret") {
			t.Errorf("%s: got %+v after %v, with the status %+v", name, got, g.applied, status)
		}
	}
}

func TestAVersionThatIsEffectiveBeginsAlthoughTheNextComesBeforeItsPeriod(t *testing.T) {
	g := newFollower(5, wire.SchemePaillier)
	two, three := g.version(110*ms, gain(2)), g.version(400*ms, gain(3))
	synctest.Test(t, func(t *testing.T) {
		queue := make(chan Version, 2)
		queue <- two
		time.AfterFunc(150*ms, func() { queue <- three })
		g.Versions = queue
		g.expect(t, Run(t.Context(), g.Config, g.rig, g), Completed, 5, 0)
	})
	if got := fmt.Sprint(g.applied); got != "[[1] [1] [2] [2] [3]]" {
		t.Errorf("the inputs are %s", got)
	}
}

func TestTheFirstVersionIsWaitedForAndMayBeCorrected(t *testing.T) {
	g := newFollower(1, wire.SchemePaillier)
	g.Effective = bubbleStart.AddDate(50, 0, 0)
	g.expect(t, g.runFollowing(t, g.version(5*time.Second, gain(2))), Completed, 1, 0)
	if at := g.times[0].Sub(bubbleStart); at != 5*time.Second || g.applied[0][0] != 2 || !strings.Contains(g.statuses[0].Reason, "not effective yet") {
		t.Errorf("it applied %v after %v, and said %+v", g.applied, at, g.statuses[0])
	}
}

func TestAWorkerThatLacksAVersionIsAMissThatSaysSo(t *testing.T) {
	g := newFollower(3, wire.SchemePaillier)
	got := g.runFollowing(t, g.version(100*ms, gain(4)))
	status := g.statuses[len(g.statuses)-2]
	if got.Outcome != Refused || got.Missed < 9 || g.steps[1].Cause != CauseOtherVersion || status.Reason != CauseOtherVersion.Describe() || status.Answering != 0 {
		t.Errorf("got %+v, the cause %q and the status %+v", got, g.steps[1].Cause, status)
	}
}

func TestACloudCannotCarryAReplyAcrossASwitch(t *testing.T) {
	for name, c := range map[string]struct {
		relabel bool
		outcome Outcome
	}{"as it was": {false, Completed}, "with the new header": {true, Tampered}} {
		g := newFollower(3, wire.SchemePaillier)
		var old wire.Reply
		g.cloud = func(reply wire.Reply) {
			if reply.K == 2 {
				old.K = reply.K
				if c.relabel {
					old.Header = reply.Header
				}
				g.send(old)
			}
			old = reply
			g.send(reply)
		}
		got := g.runFollowing(t, g.version(200*ms, gain(2)))
		if got.Outcome != c.outcome || (len(g.applied) > 2 && g.applied[2][0] != 2) {
			t.Errorf("%s: got %+v after %v", name, got, g.applied)
		}
	}
}

func TestABanOutlastsASwitch(t *testing.T) {
	g, spare := newFollower(4, wire.SchemeBGV), newFollower(0, wire.SchemeBGV)
	g.Key, g.Spares = nil, []Spare{{Transport: spare}}
	g.at(1, func(reply wire.Reply) {
		reply.Columns[0][0] = reply.Columns[0][0][1:]
		g.send(reply)
	})
	got := g.runFollowing(t, g.version(200*ms, gain(2)))
	if last := g.requests[len(g.requests)-1]; got.Steps != 4 || got.Banned != 1 || last.K != 1 || fmt.Sprint(g.steps[3].Clouds) != "[banned ]" {
		t.Errorf("got %+v; the cheat was last asked in period %d; the clouds are %q", got, last.K, g.steps[3].Clouds)
	}
}

func TestARobotDoesNotTakeItsNextVersionForAnotherRobot(t *testing.T) {
	var d duplicateDetector
	for i, run := range [][16]byte{{1}, {2}} {
		header := wire.Header{Run: run}
		d.sent(wire.Request{Header: header, Scheme: wire.SchemePaillier, Law: "l", N: testKey().Public().Bytes(), Columns: [][][]byte{{{1}}}}.Marshal())
		for second := range 5 {
			if d.detects(wire.Reply{Header: header, Error: "busy: now"}.Marshal(), bubbleStart.Add(time.Duration(5*i+second)*time.Second)) {
				t.Fatalf("version %d is taken for another robot", i+1)
			}
		}
	}
}

// A teamVersion is members whose input is how many are present, and their worker.
type teamVersion struct {
	secrets  *masks.Secrets
	gatherer *cloud.Gatherer
	law      *law.Staged
}

func newTeamVersion(key *masks.Key, effective time.Time, ids ...string) teamVersion {
	team := must(masks.New(masks.Spec{Name: "t", IDs: ids, Period: rigPeriod, Values: 1, Blocks: masks.All(len(ids), 1), Effective: effective}))
	return teamVersion{must(team.Join(key)), cloud.NewGatherer(team, 40*ms), must(law.NewStaged(law.StagedSpec{
		Name: "t", Shape: law.Shape{References: 1, Measurements: 1, Inputs: 1}, Stages: []*law.Law{team.Stage()},
		Recipe: func(_ law.Signals, multiply law.Multiply) (law.Output, error) {
			z, err := multiply([]float64{1})
			if err != nil {
				return law.Output{}, err
			}
			return law.Output{U: z[:1]}, nil
		},
	}))}
}

func (v teamVersion) config(id string) Config {
	return Config{
		Staged: v.law, Period: rigPeriod, Duration: 5 * rigPeriod, Effective: v.secrets.Team().Effective(),
		Team: &Team{Secrets: v.secrets, ID: id, Quorum: 1},
	}
}

// In round 3, a and b switch, c is dropped, d has missed the change, and e joins.
func TestATeamSwitchesInOneRound(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		key, effective := masks.GenerateKey(), bubbleStart.Add(230*ms)
		old, next := newTeamVersion(key, time.Time{}, "a", "b", "c", "d"), newTeamVersion(key, effective, "a", "b", "d", "e")
		members, masked := map[string]memberRig{}, sync.Map{}
		submit := func(id string, share []byte) {
			r, worker := must(wire.ParseRequest(share)), old.gatherer
			if _, used := masked.LoadOrStore(string(r.Columns[0][1]), true); used {
				t.Error("a mask was used twice")
			}
			if r.K >= next.secrets.Team().FirstRound() {
				worker = next.gatherer
			}
			must(0, worker.Submit(id, share, func(id string, reply wire.Reply) { members[id].send(reply) }))
		}
		for _, id := range strings.Fields("a b c d e") {
			r, versions := &rig{y: []float64{0}, Config: old.config(id)}, make(chan Version, 1)
			switch id {
			case "a", "b":
				versions <- Version{Effective: effective, Config: new(next.config(id))}
			case "c":
				versions <- Version{Effective: effective}
			case "e":
				r.Config = next.config(id)
				r.Steps = 2
			}
			r.Versions, r.OnStep = versions, func(s Step) { r.steps = append(r.steps, s) }
			members[id] = memberRig{r, submit}
		}
		var running sync.WaitGroup
		for id, want := range map[string]string{"a": "4 4 4 3 3", "b": "4 4 4 3 3", "c": "4 4 4", "d": "4 4 4 0 0", "e": "3 3"} {
			running.Go(func() {
				got := members[id].run(context.Background())
				if inputs := strings.NewReplacer("[", "", "]", "").Replace(fmt.Sprint(members[id].applied)); inputs != want || got.Outcome != Completed {
					t.Errorf("%s applied %s, not %s: %+v", id, inputs, want, got)
				}
			})
		}
		running.Wait()
		if left := members["d"].steps[4]; left.Cause != CauseOtherVersion || !strings.Contains(left.Warning, "effective") {
			t.Errorf("d has the cause %q, and the warning %q", left.Cause, left.Warning)
		}
	})
}

// Each member has a newer key than it uses. Only that of c is out of date, so only c switches.
func TestAKeyThatCameLateIsTakenOnceTheOldOneFails(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		version := func() teamVersion { return newTeamVersion(masks.GenerateKey(), time.Time{}, "a", "b", "c") }
		old, current, future := version(), version(), version()
		members := map[string]memberRig{}
		for id, keys := range map[string][2]teamVersion{"a": {current, future}, "b": {current, future}, "c": {old, current}} {
			r, versions := &rig{y: []float64{0}, Config: keys[0].config(id)}, make(chan Version, 1)
			versions <- Version{Config: new(keys[1].config(id))}
			r.Versions = versions
			members[id] = memberRig{r, func(id string, share []byte) {
				must(0, current.gatherer.Submit(id, share, func(id string, reply wire.Reply) { members[id].send(reply) }))
			}}
		}
		var running sync.WaitGroup
		for _, m := range members {
			running.Go(func() { m.run(t.Context()) })
		}
		running.Wait()
		if got := fmt.Sprint(members["a"].applied, members["c"].applied); got != "[[2] [3] [3] [3] [3]] [[0] [3] [3] [3] [3]]" {
			t.Errorf("a and c applied %s", got)
		}
	})
}

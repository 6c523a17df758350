package robot

import (
	"context"
	"fmt"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/veriloop/veriloop/cloud"
	"github.com/veriloop/veriloop/robot/internal/remote"
	"github.com/veriloop/veriloop/shared/law"
	"github.com/veriloop/veriloop/shared/masks"
	"github.com/veriloop/veriloop/shared/wire"
)

// A memberRig's input is the number of members that were served, and then present, as digits.
type memberRig struct {
	*rig
	submit func(id string, share []byte)
}

func (m memberRig) Send(share []byte) { m.submit(m.Team.ID, share) }

func newTeam(steps int) (a, b memberRig) {
	team := must(masks.New(masks.Spec{Name: "t", IDs: []string{"a", "b"}, Period: rigPeriod, Values: 1, Blocks: masks.All(2, 1)}))
	secrets, gatherer, members := must(team.Join(masks.GenerateKey())), cloud.NewGatherer(team, 40*ms), map[string]memberRig{}
	counting := must(law.NewStaged(law.StagedSpec{
		Name: "t", Shape: law.Shape{References: 1, Measurements: 1, Inputs: 1}, Stages: []*law.Law{team.Stage()},
		Recipe: func(in law.Signals, multiply law.Multiply) (law.Output, error) {
			z, err := multiply(in.Y)
			if err != nil {
				return law.Output{}, err
			}
			return law.Output{U: []float64{10*z[2] + z[1]}}, nil
		},
	}))
	for _, id := range []string{"a", "b"} {
		r := newRig(steps)
		r.Law, r.Staged, r.Team = nil, counting, &Team{Secrets: secrets, ID: id, Quorum: 1}
		r.OnStep = func(s Step) { r.steps = append(r.steps, s) }
		members[id] = memberRig{r, func(id string, share []byte) {
			must(0, gatherer.Submit(id, share, func(id string, reply wire.Reply) { members[id].send(reply) }))
		}}
	}
	return members["a"], members["b"]
}

func (m memberRig) run(ctx context.Context) Result { return Run(ctx, m.Config, m.rig, m) }

func TestMembersMeetOnWholePeriodsOfTheClock(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a, b := newTeam(5)
		b.Steps = 2
		began := time.Now()
		var running sync.WaitGroup
		running.Go(func() {
			time.Sleep(170 * ms)
			b.run(t.Context())
		})
		time.Sleep(30 * ms)
		a.expect(t, a.run(t.Context()), Completed, 5, 0)
		running.Wait()
		if got := fmt.Sprint(a.applied, a.commands(began)); got != "[[1] [12] [22] [11] [11]]140ms 200ms 300ms 440ms 540ms" {
			t.Errorf("a applied %s", got)
		}
		if want := uint64(began.UnixNano()/int64(rigPeriod)) + 2; b.steps[0].Round != want {
			t.Errorf("b began in round %d, not %d", b.steps[0].Round, want)
		}
	})
}

func TestTooFewMembersAreAMissThatNamesTheAbsent(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a, _ := newTeam(5)
		a.Team.Quorum = 0
		got := a.run(t.Context())
		if got.Outcome != LinkLost || got.Steps != 0 || !strings.Contains(got.Reason, "quorum of 2; absent: b") {
			t.Errorf("got %+v", got)
		}
	})
}

func TestAMemberWhoseClockGoesBackSendsNothing(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a, _ := newTeam(1)
		sent := 0
		c := must(remote.NewForTeam(remote.TeamConfig{Secrets: a.Team.Secrets, ID: "a", Carrier: remote.Carrier{Send: func([]byte) { sent++ }}}))
		var err error
		for _, k := range []uint64{7, 7, 6} {
			_, err = c.Multiply(t.Context(), remote.Request{K: k, Stage: a.Staged.Stages()[0], Column: []float64{1}, Deadline: time.Now().Add(rigPeriod), Sent: func() {}})
		}
		if fault := faultOf(err); sent != 1 || fault.Kind != remote.Missed || !strings.Contains(fault.Reason, "clock has gone back") {
			t.Errorf("%d shares were sent, and then came %+v", sent, fault)
		}
	})
}

func TestARealPlantNeverRunsInLockstep(t *testing.T) {
	a, _ := newTeam(1)
	a.Team.Lockstep = true
	if got := a.run(t.Context()); got.Outcome != Failed || !strings.Contains(got.Reason, "lockstep") {
		t.Errorf("got %+v", got)
	}
}

func TestAWorkerWhoseClockIsOffDoesNotSilenceAnother(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a, _ := newTeam(3)
		onTime := a.submit
		offTime := func(_ string, share []byte) {
			a.send(wire.Reply{Header: must(wire.ParseRequest(share)).Header, Error: "bad-round: the clocks differ"})
		}
		a.submit = func(id string, share []byte) {
			offTime(id, share)
			if len(a.steps) != 1 {
				onTime(id, share)
			}
		}
		a.expect(t, a.run(t.Context()), Completed, 3, 1)
		if got := a.steps[1].Warning; !strings.Contains(got, "the clocks differ") {
			t.Errorf("the round that only it answered has the warning %q", got)
		}
	})
}

func TestAMembersFirstMeasurementMayTakeItsTime(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a, _ := newTeam(0)
		a.Duration = 3 * rigPeriod
		a.slowAt(0, 2*a.LinkTimeout+10*ms)
		a.expect(t, a.run(t.Context()), Completed, 3, 0)
	})
}

func servedIn(steps []Step) (served []bool) {
	for _, s := range steps {
		served = append(served, s.Served)
	}
	return served
}

func TestAMemberWasNotServedInARoundThatItSkipped(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a, _ := newTeam(4)
		a.OnStep = func(s Step) {
			a.steps = append(a.steps, s)
			if s.K == 1 {
				time.Sleep(160 * ms) // until the round after the next
			}
		}
		a.expect(t, a.run(t.Context()), Completed, 4, 0)
		if got := fmt.Sprint(servedIn(a.steps), a.applied); got != "[false true false true] [[1] [11] [1] [11]]" {
			t.Errorf("got %s", got)
		}
	})
}

func TestAMemberIsNotServedWhileItsFallbackActs(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a, _ := newTeam(6)
		a.Local = &Local{Fallback: aligned(0.5, 0.2), ReturnAfter: 2}
		submit := a.submit
		a.submit = func(id string, share []byte) {
			if len(a.steps) != 1 {
				submit(id, share)
			}
		}
		a.expect(t, a.run(t.Context()), Completed, 6, 0)
		if got := fmt.Sprint(servedIn(a.steps)); got != "[false true false false false true]" || !a.steps[2].Verified {
			t.Errorf("got %s", got)
		}
	})
}

package robot

import (
	"context"
	"fmt"
	"reflect"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/veriloop/veriloop/shared/paillier"
	"github.com/veriloop/veriloop/shared/wire"
)

var spareKey = sync.OnceValue(func() *paillier.PrivateKey { return must(paillier.GenerateKey(1024)) })

// addSpare returns a rig that serves only as r's second cloud.
func (r *rig) addSpare() *rig {
	spare := newRig(0)
	spare.Law, spare.Staged, spare.Key = r.Law, r.Staged, spareKey()
	r.Spares = append(r.Spares, Spare{spare, spare.Key})
	return spare
}

func (r *rig) cloudsUsed() (used string) {
	for _, s := range r.steps {
		used += fmt.Sprint(s.Cloud)
	}
	return used
}

func TestTheFirstReplyThatVerifiesIsUsed(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r, began := newRig(4), time.Now()
		spare := r.addSpare()
		r.answerAfter(2*ms, 9*ms, -1, 3*ms)
		spare.answerAfter(5*ms, 5*ms, 5*ms, -1)
		r.expect(t, r.run(t.Context()), Completed, 4, 0)
		if got := r.cloudsUsed() + " at " + r.commands(began); got != "0110 at 2ms 105ms 205ms 303ms" {
			t.Errorf("used %s", got)
		}
		if one, other := r.requests[0], spare.requests[0]; one.Run == other.Run || reflect.DeepEqual(one.N, other.N) {
			t.Error("the clouds share a run or a key")
		}
	})
}

func TestEachStageGoesToWhicheverCloudAnswersIt(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := stagedRig(2)
		spare := r.addSpare()
		r.answerAfter(ms, -1)
		spare.answerAfter(-1, ms)
		r.expect(t, r.run(t.Context()), Completed, 2, 0)
	})
}

func TestASlowerCheatIsBannedBeforeItIsNeeded(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r, began := newRig(5), time.Now()
		spare := r.addSpare()
		spare.at(1, func(reply wire.Reply) { time.AfterFunc(30*ms, func() { spare.forge(reply) }) })
		var ban string
		r.OnBan = func(cloud int, k uint64, _ string) { ban += fmt.Sprint(cloud, k, time.Since(began)) }
		r.OnTamper = func(uint64, string) { t.Error("a ban was reported as the end") }
		result := r.run(t.Context())
		r.expect(t, result, Completed, 5, 0)
		if ban != "1 1 130ms" || len(spare.requests) != 2 || result.Banned != 1 {
			t.Errorf("banned %q, which got %d requests", ban, len(spare.requests))
		}
		if own, its := r.statuses[len(r.statuses)-2], spare.statuses[len(spare.statuses)-1]; own.Banned != 1 || its.State != wire.StateBanned {
			t.Errorf("the brokers were told %+v and %+v", own, its)
		}
	})
}

func TestARunEndsWhenNoCloudIsLeft(t *testing.T) {
	refuse := func(r *rig) func(wire.Reply) {
		return func(reply wire.Reply) { r.send(wire.Reply{Header: reply.Header, Error: "bad-key: no"}) }
	}
	for name, c := range map[string]struct {
		script        func(r, spare *rig)
		outcome       Outcome
		steps, missed int
	}{
		"one refuses":        {func(r, _ *rig) { r.cloud = refuse(r) }, Completed, 5, 0},
		"both refuse":        {func(r, s *rig) { r.cloud = refuse(r); s.at(3, refuse(s)) }, Refused, 3, 0},
		"refusal, silence":   {func(r, s *rig) { r.cloud = refuse(r); s.answerAfter(-1) }, LinkLost, 0, 10},
		"cheat, one miss":    {func(r, s *rig) { r.at(1, r.forge); s.at(1, func(wire.Reply) {}) }, Completed, 5, 1},
		"both cheat":         {func(r, s *rig) { r.at(1, r.forge); s.at(3, s.forge) }, Tampered, 3, 0},
		"told to stop":       {func(r, s *rig) { r.Tampering = Stop; r.at(1, r.forge); s.answerAfter(ms) }, Tampered, 1, 0},
		"banned, then cheat": {func(r, s *rig) { r.Banned = []int{1}; r.at(2, r.forge); s.cloud = nil }, Tampered, 2, 0},
	} {
		inBubble(t, name, func(t *testing.T) {
			r := newRig(5)
			c.script(r, r.addSpare())
			got := r.run(t.Context())
			if got.Outcome != c.outcome || got.Steps != c.steps || got.Missed != c.missed || r.stops != 1 {
				t.Errorf("got %+v", got)
			}
		})
	}
}

func TestACloudThatWasBannedBeforeIsNotEvenCalled(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(3)
		spare := r.addSpare()
		r.Banned = []int{1}
		r.expect(t, r.run(t.Context()), Completed, 3, 0)
		if spare.deliver != nil || spare.statuses != nil || r.statuses[0].Banned != 1 {
			t.Errorf("it was told %v", spare.statuses)
		}
	})
}

// A latecomer's link comes up only after a while.
type latecomer struct {
	*rig
	after time.Duration
}

func (l latecomer) Listen(ctx context.Context, deliver func([]byte)) error {
	sleepUntil(ctx, time.Now().Add(l.after))
	return l.rig.Listen(ctx, deliver)
}

func TestARunStartsWithoutACloudThatIsAwayAndUsesItLater(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(5)
		r.LinkTimeout = time.Minute
		spare := r.addSpare()
		r.Spares[0].Transport = latecomer{spare, 1250 * ms}
		r.answerAfter(ms)
		r.expect(t, r.run(t.Context()), Completed, 5, 0)
		if got := r.cloudsUsed(); got != "00011" {
			t.Errorf("used %s", got)
		}
	})
}

func TestTwoCloudsNeverShareAKey(t *testing.T) {
	r := newRig(1)
	r.addSpare()
	r.Spares[0].Key = r.Key
	if got := r.run(t.Context()); got.Outcome != Failed || !strings.Contains(got.Reason, "key of another cloud") || r.requests != nil {
		t.Errorf("got %+v", got)
	}
}

func TestACloudThatIsBannedInTheLastPeriodHearsOnlyThat(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(3)
		spare := r.addSpare()
		spare.at(2, spare.forge)
		r.expect(t, r.run(t.Context()), Completed, 3, 0)
		if last := spare.statuses[len(spare.statuses)-1]; last.State != wire.StateBanned {
			t.Errorf("its last status is %+v", last)
		}
	})
}

func TestASimulatedRaceIsWonInSimulatedTime(t *testing.T) {
	trip := func(delay time.Duration) func(uint64) (time.Duration, bool) {
		return func(uint64) (time.Duration, bool) { return delay, false }
	}
	for _, patience := range []time.Duration{rigPeriod / 2, 2 * rigPeriod} {
		inBubble(t, patience.String(), func(t *testing.T) {
			r := newRig(3)
			r.Fast, r.Patience = true, patience
			r.Simulation = &Simulation{RoundTrip: trip(9 * ms), SpareTrips: []func(uint64) (time.Duration, bool){trip(ms)}}
			r.addSpare().answerAfter(5 * ms)
			r.expect(t, (&simulatedRig{rig: r}).run(t.Context()), Completed, 3, 0)
			if got := r.cloudsUsed(); got != "111" {
				t.Errorf("used %s", got)
			}
		})
	}
}

func TestAnInterruptEndsASimulatedRace(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		trip := func(uint64) (time.Duration, bool) { return ms, false }
		r := newRig(3)
		r.Simulation = &Simulation{RoundTrip: trip, SpareTrips: []func(uint64) (time.Duration, bool){trip}}
		ctx, interrupt := context.WithCancel(t.Context())
		defer interrupt()
		r.addSpare().at(1, func(wire.Reply) { interrupt() })
		if got := (&simulatedRig{rig: r}).run(ctx); got.Outcome != Interrupted {
			t.Errorf("got %+v", got)
		}
	})
}

func TestAForgeryThatComesAsTheRunEndsStillCounts(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(3)
		r.Tampering, r.Fast = Stop, true
		r.answerAfter(ms)
		spare := r.addSpare()
		held := make(chan wire.Reply, 1)
		spare.at(2, func(reply wire.Reply) { held <- reply })
		r.onStop = func() { spare.forge(<-held) }
		var reported []uint64
		r.OnTamper = func(k uint64, _ string) { reported = append(reported, k) }
		r.expect(t, r.run(t.Context()), Tampered, 3, 0)
		if fmt.Sprint(reported) != "[2]" {
			t.Errorf("tampering was reported in the periods %v", reported)
		}
	})
}

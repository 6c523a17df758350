package robot

import (
	"strings"
	"testing"
	"testing/synctest"

	"github.com/veriloop/veriloop/shared/wire"
)

func (r *rig) lacksLaw(h wire.Header) { r.send(wire.Reply{Header: h, Error: "unknown-law: not here"}) }

func TestARefusalThatAnotherWorkerCanMakeGood(t *testing.T) {
	for name, c := range map[string]struct {
		refuses       func(k uint64, sent int) bool
		outcome       Outcome
		steps, missed int
	}{
		"by two workers of three": {func(_ uint64, sent int) bool { return sent%3 != 0 }, Completed, 5, 0},
		"by all for a while":      {func(k uint64, _ int) bool { return k == 2 }, Completed, 5, 1},
		"by all from the start":   {func(uint64, int) bool { return true }, Refused, 0, 0},
		"by all from then on":     {func(k uint64, _ int) bool { return k >= 2 }, Refused, 2, 9},
	} {
		inBubble(t, name, func(t *testing.T) {
			r := newRig(5)
			r.cloud = func(reply wire.Reply) {
				if c.refuses(reply.K, len(r.requests)) {
					r.lacksLaw(reply.Header)
				} else {
					r.send(reply)
				}
			}
			got := r.run(t.Context())
			r.expect(t, got, c.outcome, c.steps, c.missed)
			if c.outcome == Refused && !strings.Contains(got.Reason, "not here") {
				t.Errorf("the reason is %q", got.Reason)
			}
			if len(r.requests) > 8*len(r.steps) {
				t.Errorf("%d periods took %d requests", len(r.steps), len(r.requests))
			}
		})
	}
}

func TestAWorkerWithoutBGVDoesNotStopItsGroup(t *testing.T) {
	g := newGroup(6, 2)
	must(0, g.workers[0].Restrict(wire.SchemePaillier))
	g.expect(t, g.run(t), Completed, 6, 0)
}

func TestAWorkerWithAnotherMembershipEndsNoMember(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a, _ := newTeam(3)
		right := a.submit
		a.submit = func(id string, share []byte) {
			a.lacksLaw(must(wire.ParseRequest(share)).Header)
			if len(a.steps) != 1 {
				right(id, share)
			}
		}
		a.expect(t, a.run(t.Context()), Completed, 3, 1)
	})
}

func TestAMemberThatNoWorkerKnowsIsRefused(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a, _ := newTeam(3)
		a.submit = func(_ string, share []byte) { a.lacksLaw(must(wire.ParseRequest(share)).Header) }
		a.expect(t, a.run(t.Context()), Refused, 0, 0)
	})
}

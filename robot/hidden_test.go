package robot

import (
	"context"
	"errors"
	"reflect"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/veriloop/veriloop/cloud"
	"github.com/veriloop/veriloop/shared/bgv"
	"github.com/veriloop/veriloop/shared/wire"
)

// A group is a rig under bgv, whose requests go to real workers in turn.
type group struct {
	*rig
	workers []*cloud.Evaluator
}

func newGroup(steps, workers int) *group {
	g := &group{rig: newRig(steps), workers: make([]*cloud.Evaluator, workers)}
	g.Scheme, g.Key = wire.SchemeBGV, nil
	g.forget()
	return g
}

func (g *group) forget() {
	for i := range g.workers {
		g.workers[i] = must(cloud.NewEvaluator())
	}
}

func (g *group) Send(payload []byte) {
	reply := must(wire.ParseReply(must(g.workers[len(g.requests)%len(g.workers)].Answer(payload))))
	g.requests = append(g.requests, must(wire.ParseRequest(payload)))
	if g.cloud == nil {
		g.send(reply)
	} else {
		g.cloud(reply)
	}
}

func (g *group) run(t *testing.T) (result Result) {
	synctest.Test(t, func(*testing.T) { result = Run(context.Background(), g.Config, g.rig, g) })
	return result
}

func TestBothSchemesGiveTheSameInputs(t *testing.T) {
	g, r := newGroup(20, 1), newRig(20)
	g.expect(t, g.run(t), Completed, 20, 0)
	synctest.Test(t, func(*testing.T) { r.run(context.Background()) })
	if !reflect.DeepEqual(g.applied, r.applied) {
		t.Errorf("got %v, and under Paillier %v", g.applied, r.applied)
	}
	for i, request := range g.requests {
		if first := i == 0; (request.Gains != nil) != first || (request.Columns == nil) != first || request.Law != "" {
			t.Errorf("request %d has %d gains, %d columns and the name %q", i, len(request.Gains), len(request.Columns), request.Law)
		}
	}
}

func TestEveryWorkerOfAGroupComesToHoldTheGains(t *testing.T) {
	for workers := 2; workers <= 7; workers++ {
		g := newGroup(60, workers)
		result := g.run(t)
		g.expect(t, result, Completed, 60, 0)
		for _, request := range g.requests[len(g.requests)-2*workers:] {
			if request.Gains != nil || result.Ignored != 0 {
				t.Fatalf("%d workers: request %d still carries the gains; %d replies ignored", workers, request.K, result.Ignored)
			}
		}
	}
}

func TestAWorkerMayForget(t *testing.T) {
	g := newGroup(9, 1)
	g.OnStep = func(Step) { g.forget() }
	g.expect(t, g.run(t), Completed, 9, 0)
}

func TestEndlessAskingForGainsIsALostLink(t *testing.T) {
	for _, takesThemFirst := range []bool{false, true} {
		g := newGroup(9, 1)
		g.cloud = func(r wire.Reply) {
			if !takesThemFirst || r.Receipt() == nil {
				r = wire.Reply{Header: r.Header, Error: "unknown-gains: again"}
			}
			g.send(r)
			g.send(r)
		}
		if got := g.run(t); got.Outcome != LinkLost || got.Steps != 0 || g.stops != 1 || len(g.requests) > 21 {
			t.Errorf("got %+v after %d requests", got, len(g.requests))
		}
	}
}

func TestGainsTakeTheirTimeAndLateReceiptsAreNoAlarm(t *testing.T) {
	g := newGroup(3, 1)
	var held []wire.Reply
	g.cloud = func(r wire.Reply) {
		if r.Receipt() != nil && len(held) < 3 { // for many periods
			held = append(held, r)
			return
		}
		g.send(held[0])
		g.send(wire.Reply{Header: r.Header, Error: "unknown-gains: from a worker outside the group"})
		g.send(r)
	}
	g.expect(t, g.run(t), Completed, 3, 0)
}

func TestAWorkerWithoutTheSchemeIsExplained(t *testing.T) {
	g := newGroup(3, 1)
	g.cloud = func(r wire.Reply) {
		g.send(wire.Reply{Header: r.Header, Error: "unsupported: this cloud speaks protocol version 1"})
	}
	got := g.run(t)
	g.expect(t, got, Refused, 0, 0)
	if !strings.Contains(got.Reason, "does not know the scheme bgv") || got.HaltedAt == nil {
		t.Errorf("got %+v", got)
	}
}

func TestAnyChangeToAHiddenReplyStopsTheRobot(t *testing.T) {
	for name, spoil := range map[string]func(c *[][]byte){
		"first byte": func(c *[][]byte) { (*c)[0][0] ^= 1 },
		"a result":   func(c *[][]byte) { (*c)[0][len((*c)[0])-8] ^= 1 },
		"too large":  func(c *[][]byte) { (*c)[0][len((*c)[0])-1] = 255 },
		"cut short":  func(c *[][]byte) { (*c)[0] = (*c)[0][1:] },
		"doubled":    func(c *[][]byte) { *c = append(*c, (*c)[0]) },
	} {
		t.Run(name, func(t *testing.T) {
			g := newGroup(9, 1)
			g.at(2, func(r wire.Reply) {
				spoil(&r.Columns[0])
				g.send(r)
			})
			g.expect(t, g.run(t), Tampered, 2, 0)
			if len(g.requests) != 4 {
				t.Errorf("%d requests were sent", len(g.requests))
			}
		})
	}
}

// Gains that one key has encrypted twice differ too, so the digests would not show
// a key that is used again. Only the right key gets through the checks.
func TestEachRunHasItsOwnKey(t *testing.T) {
	g := newGroup(1, 1)
	g.Checks = Checks{}
	var first wire.Reply
	g.cloud = func(r wire.Reply) {
		if r.Receipt() == nil && first.Columns == nil {
			first = r
		} else if r.Receipt() == nil { // to the same column, under the key of the first run
			r.Columns = first.Columns
		}
		g.send(r)
	}
	g.expect(t, g.run(t), Completed, 1, 0)
	g.y, g.stops = []float64{0}, 0
	g.expect(t, g.run(t), Tampered, 0, 0)
}

func TestOnlyTheReceiptForTheseGainsStartsARun(t *testing.T) {
	g := newGroup(1, 1)
	g.cloud = func(r wire.Reply) {
		if digest := r.Receipt(); digest != nil {
			digest[0] ^= 1
		}
		g.send(r)
	}
	g.expect(t, g.run(t), LinkLost, 0, 0)
}

func TestASignalPastTheLimitStopsTheRobotByName(t *testing.T) {
	g := newGroup(9, 1)
	limit := float64(bgv.SignalLimit(g.Law.Quantised()))
	g.Reference = func(step int) []float64 { return []float64{-(limit + float64(step)) / 1e4} }
	got := g.run(t)
	g.expect(t, got, Failed, 1, 0)
	if !strings.Contains(got.Reason, "signal r1") || len(g.requests) != 2 {
		t.Errorf("got %+v after %d requests", got, len(g.requests))
	}
	g = newGroup(9, 1)
	g.Checks.Pool = [][]float64{{0, 0, 1e9}}
	if got := g.run(t); got.Outcome != Failed || !strings.Contains(got.Reason, "decoy 1: signal y1") {
		t.Errorf("got %+v", got)
	}
}

func TestWaitingForACloudCanBeInterrupted(t *testing.T) {
	g := newGroup(1, 1)
	g.LinkTimeout, g.cloud = 0, func(wire.Reply) {}
	synctest.Test(t, func(t *testing.T) {
		ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
		defer cancel()
		g.expect(t, Run(ctx, g.Config, g.rig, g), Interrupted, 0, 0)
		if s := g.statuses[0]; s.State != wire.StateWaiting || s.K != 0 || !errors.Is(ctx.Err(), context.DeadlineExceeded) {
			t.Errorf("the first status is %+v", s)
		}
	})
}

func TestASlowerSpareGetsBackTheGainsOfEveryStage(t *testing.T) {
	first, spare := newGroup(6, 1), newGroup(0, 1)
	first.Law, first.Staged = nil, stagedRig(0).Staged
	first.Spares = []Spare{{Transport: spare}}
	first.answerAfter(ms)
	lacks := 0
	spare.cloud = func(r wire.Reply) {
		if r.Code() == wire.UnknownGains && r.K >= 3*3 {
			lacks++
		}
		time.AfterFunc(10*ms, func() { spare.send(r) })
	}
	first.OnStep = func(s Step) {
		if s.K == 0 {
			spare.forget()
		}
	}
	first.expect(t, first.run(t), Completed, 6, 0)
	if lacks > 0 {
		t.Errorf("two periods after it asked, the spare lacked the gains for %d requests", lacks)
	}
	// The spare asks too late for most stages, whose requests are then stale.
	for i, request := range spare.requests[1:] {
		if before := spare.requests[i]; request.K < before.K {
			t.Errorf("request %d was sent again after request %d", request.K, before.K)
		}
	}
}

package robot

import (
	"context"
	"fmt"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/veriloop/veriloop/shared/wire"
)

func TestEachMissHasItsCauseAndItsTimeOfDay(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(2)
		r.at(1, func(wire.Reply) {})
		r.measure = func(context.Context) error {
			if len(r.steps) == 2 {
				return fmt.Errorf("%w: it reads 1234", ErrBadSample)
			}
			return nil
		}
		r.expect(t, r.run(t.Context()), Completed, 2, 2)
		for k, want := range []Cause{"", CauseNoReply, CauseBadSample, ""} {
			if s := r.steps[k]; s.Cause != want || s.Time.Sub(bubbleStart) != time.Duration(k)*rigPeriod {
				t.Errorf("period %d at %v has the cause %q, not %q", k, s.Time, s.Cause, want)
			}
		}
		if said := fmt.Sprint(r.statuses); !strings.Contains(said, plantFault) || strings.Contains(said, "1234") {
			t.Errorf("the statuses are %s", said)
		}
	})
}

func TestACloudThatLacksAQuorumStillAnswers(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a, _ := newTeam(5)
		a.Team.Quorum, a.LinkTimeout = 0, 2*time.Second
		a.run(t.Context())
		if s := a.statuses[len(a.statuses)-2]; s.Reason != CauseTooFew.Describe() || s.Answering != 1 || s.Clouds != 1 {
			t.Errorf("the status is %+v", s)
		}
	})
}

func TestEveryCauseHasWords(t *testing.T) {
	for _, c := range append(cloudCauses, CauseBadSample, CauseNotApplied, CauseLate, CauseNoPair) {
		if c.Describe() == "" {
			t.Errorf("%s has none", c)
		}
	}
}

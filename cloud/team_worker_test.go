package cloud

import (
	"log/slog"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/veriloop/veriloop/shared/masks"
	"github.com/veriloop/veriloop/shared/wire"
)

func versionOfDuo(effective time.Time) *Gatherer {
	spec := masks.Spec{Name: "t", IDs: []string{"a", "b"}, Period: time.Second, Values: 1, Blocks: masks.All(2, 1), Effective: effective}
	return NewGatherer(must(masks.New(spec)), time.Second/2)
}

func TestWhichVersionOfATeamIsServed(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		began, key := time.Now(), masks.GenerateKey()
		old, mistaken, next := versionOfDuo(time.Time{}), versionOfDuo(began.Add(time.Second)), versionOfDuo(began.Add(1500*time.Millisecond))
		w := &Worker{log: slog.New(slog.DiscardHandler)}
		must(w.addTeams([]*Gatherer{old}))
		must(0, w.ChangeTeam(mistaken))
		must(0, w.ChangeTeam(next))

		for round, c := range []struct {
			a, b   *Gatherer // whose version each member has
			served string
		}{
			{old, next, "a"},     // b is early
			{old, mistaken, "a"}, // that one was withdrawn
			{old, old, "ab"},     // both have refused the change
			{old, next, "b"},     // a has missed it, even though its share comes first
			{old, old, ""},
			{next, next, "ab"},
		} {
			var mu sync.Mutex
			served := ""
			for i, g := range []*Gatherer{c.a, c.b} {
				id := g.team.ID(i)
				share, _, _ := must(must(g.team.Join(key)).Member(id)).Share(uint64(time.Now().Unix()), false, []int64{1})
				must(0, w.teams["t"].submit(id, share.Marshal(), func(id string, reply wire.Reply) {
					mu.Lock()
					defer mu.Unlock()
					if reply.Code() != wire.UnknownLaw {
						served += id + reply.Error
					}
				}))
			}
			time.Sleep(time.Second)
			synctest.Wait()
			if served != c.served {
				t.Errorf("round %d serves %q, not %q", round, served, c.served)
			}
		}

		must(0, w.ChangeTeam(versionOfDuo(next.team.Effective())))
		if !slices.Equal(w.teams["t"], teamVersions{next}) {
			t.Errorf("it keeps %d versions, or has lost the open rounds of the one in use", len(w.teams["t"]))
		}
		if err := (&Worker{}).ChangeTeam(next); err == nil {
			t.Error("a worker took a team to which it is not subscribed")
		}
	})
}

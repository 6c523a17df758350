package cloud

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/veriloop/veriloop/shared/masks"
	"github.com/veriloop/veriloop/shared/wire"
)

// rosterRounds returns a function that plays a round of a, b and c, and reports whether
// the reply to a brought the roster. a and b keep their runs.
func rosterRounds(l *Lockstep, secrets *masks.Secrets) func(c *masks.Member) bool {
	a, b := must(secrets.Member("a")), must(secrets.Member("b"))
	return func(c *masks.Member) (attached bool) {
		k := l.current
		var own masks.Round
		for i, m := range []*masks.Member{a, b, c} {
			share, round, err := m.Share(k, false, []int64{1})
			if m == a {
				own = round
			}
			must(0, l.Submit(l.team.ID(i), must(share, err).Marshal(), func(id string, reply wire.Reply) {
				if id == "a" {
					must(own.Open(reply))
					attached = reply.Runs != nil
				}
			}))
		}
		return attached
	}
}

// In a large team, a roster for everyone is more than a worker can send in a round.
func TestAMemberWithoutTheKeyCannotChangeTheRoster(t *testing.T) {
	team := threeMembers("t")
	secrets, stranger := must(team.Join(masks.GenerateKey())), must(team.Join(masks.GenerateKey()))
	play := rosterRounds(NewLockstep(team), secrets)
	var got []bool
	for _, key := range []*masks.Secrets{stranger, stranger, stranger, secrets} {
		got = append(got, play(must(key.Member("c"))))
	}
	if want := []bool{true, false, false, true}; !slices.Equal(got, want) {
		t.Errorf("the roster was attached in the rounds %v", got)
	}
}

func TestARosterWhoseIDIsAmbiguousIsAlwaysAttached(t *testing.T) {
	team := threeMembers("t")
	secrets, l := must(team.Join(masks.GenerateKey())), NewLockstep(team)
	play, c, restarted := rosterRounds(l, secrets), must(secrets.Member("c")), must(secrets.Member("c"))
	if got := []bool{play(c), play(c), play(restarted), play(c), play(c)}; !slices.Equal(got, []bool{true, false, true, true, false}) {
		t.Errorf("with no collision, the roster was attached in the rounds %v", got)
	}
	// A real collision takes 2³² hashes to find, so the past is changed to have one.
	l.rosters.past[len(l.rosters.past)-2].digest[31] ^= 1
	if got := []bool{play(restarted), play(restarted)}; slices.Contains(got, false) {
		t.Errorf("after a collision, the roster was attached in the rounds %v", got)
	}

	for range 2 * rememberedRosters {
		play(must(secrets.Member("c")))
	}
	if len(l.rosters.past) != rememberedRosters {
		t.Errorf("%d rosters are remembered", len(l.rosters.past))
	}
}

// Members come, restart and stay away. One in ten is of a release that takes no changes.
func TestALargeTeamIsSentOnlyWhatHasChangedInItsRoster(t *testing.T) {
	const size = 200
	spec := masks.Spec{Name: "t", Period: time.Second, Values: 1, Blocks: masks.All(size, 1)}
	for i := range size {
		spec.IDs = append(spec.IDs, fmt.Sprint("r", i))
	}
	team := must(masks.New(spec))
	secrets, l, random := must(team.Join(masks.GenerateKey())), NewLockstep(team), rand.New(rand.NewPCG(1, 1))
	members := make([]*masks.Member, size)
	for i, id := range spec.IDs {
		members[i] = must(secrets.Member(id))
	}
	increments := 0
	for k := range uint64(30) {
		rounds, answered := map[string]masks.Round{}, 0
		check := func(id string, reply wire.Reply) {
			answered++
			if reply.Roster != nil && len(reply.Changes) <= 60 {
				increments++
			}
			i, _ := team.Index(id)
			if _, err := rounds[id].Open(must(wire.ParseReply(reply.Marshal()))); err != nil {
				t.Fatalf("round %d, %s: %v", k, id, err)
			}
			if released := i%10 == 0; released && reply.Changes != nil {
				t.Fatalf("round %d: %s was sent changes", k, id)
			} else if !released && len(reply.Runs)+len(reply.Changes) > 8*size {
				t.Fatalf("round %d: %s was sent %d bytes of runs and %d of changes", k, id, len(reply.Runs), len(reply.Changes))
			}
		}
		restarted := random.IntN(size)
		members[restarted] = must(secrets.Member(spec.IDs[restarted]))
		if k == 10 { // the worker restarts too
			l = NewLockstep(team)
		}
		var absent []string
		for i, id := range spec.IDs {
			if random.IntN(50) == 0 {
				absent = append(absent, id)
				continue
			}
			share, round, err := members[i].Share(k, false, []int64{1})
			share.TakesChanges = share.TakesChanges && i%10 != 0
			rounds[id] = round
			must(0, l.Submit(id, must(share, err).Marshal(), check))
		}
		for _, id := range absent {
			l.Skip(id, k)
		}
		if answered != len(rounds) {
			t.Fatalf("round %d answered %d of %d", k, answered, len(rounds))
		}
	}
	if increments < 20*size {
		t.Errorf("only %d replies brought just a few changes", increments)
	}
}

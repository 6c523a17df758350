package cloud

import (
	"slices"
	"testing"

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
	l.rosters.names[len(l.rosters.names)-2].digest[31] ^= 1
	if got := []bool{play(restarted), play(restarted)}; slices.Contains(got, false) {
		t.Errorf("after a collision, the roster was attached in the rounds %v", got)
	}

	for range 2 * rememberedRosters {
		play(must(secrets.Member("c")))
	}
	if len(l.rosters.names) != rememberedRosters {
		t.Errorf("%d rosters are remembered", len(l.rosters.names))
	}
}

package cloud

import (
	"fmt"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/veriloop/veriloop/shared/masks"
	"github.com/veriloop/veriloop/shared/wire"
)

const teamPeriod, teamGather = 100 * time.Millisecond, 40 * time.Millisecond

func threeMembers(name string) *masks.Team {
	return must(masks.New(masks.Spec{Name: name, IDs: []string{"a", "b", "c"}, Period: teamPeriod, Values: 1, Blocks: masks.All(3, 1), GainDelta: 1}))
}

// A huddle notes what each member makes of its replies, and when.
type huddle struct {
	gatherer *Gatherer
	secrets  *masks.Secrets
	began    time.Time

	mu     sync.Mutex
	rounds map[wire.Header]masks.Round
	heard  []string
}

func newHuddle(g *Gatherer) *huddle {
	return &huddle{gatherer: g, secrets: must(g.Team().Join(masks.GenerateKey())), began: time.Now(), rounds: map[wire.Header]masks.Round{}}
}

func (h *huddle) now() uint64 { return uint64(time.Now().UnixNano() / int64(teamPeriod)) }

// share sends a value from a new process of a member, and returns the payload.
func (h *huddle) share(secrets *masks.Secrets, id string, k uint64, value int64) []byte {
	share, round, err := must(secrets.Member(id)).Share(k, false, []int64{value})
	payload := must(share, err).Marshal()
	h.mu.Lock()
	h.rounds[share.Header] = round
	h.mu.Unlock()
	h.submit(id, payload)
	return payload
}

func (h *huddle) submit(id string, payload []byte) {
	must(0, h.gatherer.Submit(id, payload, func(id string, reply wire.Reply) {
		h.mu.Lock()
		defer h.mu.Unlock()
		got := reply.Error
		if got == "" {
			got = fmt.Sprint(must(h.rounds[reply.Header].Open(reply)).Z[0])
		}
		h.heard = append(h.heard, fmt.Sprint(id, "@", time.Since(h.began), ":", got))
	}))
}

func (h *huddle) expect(t *testing.T, patterns ...string) {
	t.Helper()
	time.Sleep(time.Second)
	h.mu.Lock()
	defer h.mu.Unlock()
	if len(h.heard) != len(patterns) || len(h.gatherer.open) != 0 {
		t.Fatalf("heard %q, and %d rounds are open", h.heard, len(h.gatherer.open))
	}
	for i, pattern := range patterns {
		start, within, _ := strings.Cut(pattern, "…")
		if !strings.HasPrefix(h.heard[i], start) || !strings.Contains(h.heard[i], within) {
			t.Errorf("heard %q, not %q", h.heard[i], pattern)
		}
	}
}

func TestRoundsFollowTheWorkersClock(t *testing.T) {
	for name, c := range map[string]struct {
		script func(h *huddle, k uint64)
		heard  []string
	}{
		"all have sent": {func(h *huddle, k uint64) {
			h.share(h.secrets, "a", k, 1)
			h.share(h.secrets, "b", k, 2)
			time.Sleep(5 * time.Millisecond)
			h.share(h.secrets, "c", k, 4)
		}, []string{"a@5ms:7", "b@5ms:7", "c@5ms:7"}},
		"it is answered once": {func(h *huddle, k uint64) {
			h.share(h.secrets, "a", k, 1)
			h.share(h.secrets, "b", k, 2)
			h.share(h.secrets, "c", k, 4)
			time.Sleep(5 * time.Millisecond)
			h.share(h.secrets, "c", k, 8)
		}, []string{"a@0s:7", "b@0s:7", "c@0s:7", "c@5ms:bad-round…has been answered"}},
		"one cannot close it early": {func(h *huddle, k uint64) {
			payload := h.share(h.secrets, "a", k, 1)
			h.submit("a", payload)
			h.share(h.secrets, "a", k, 8)
			h.share(h.secrets, "b", k+1, 8)
			h.share(h.secrets, "b", k, 2)
		}, []string{"a@0s:bad-round…another process", "b@0s:bad-round…ahead", "a@40ms:3", "b@40ms:3"}},
		"clocks that are off": {func(h *huddle, k uint64) {
			h.share(h.secrets, "a", k-35, 1)
			h.share(h.secrets, "a", 1<<64-1, 1)
			time.Sleep(teamGather + time.Millisecond)
			h.share(h.secrets, "b", k, 1)
			time.Sleep(50 * time.Millisecond)
			h.share(h.secrets, "c", k+1, 4) // a little early
		}, []string{"a@0s:bad-round…about 3.5 s behind", "a@0s:bad-round…ahead", "b@41ms:bad-round…more than gather", "c@140ms:4"}},
		"a wrong key": {func(h *huddle, k uint64) {
			h.share(must(h.gatherer.Team().Join(masks.GenerateKey())), "a", k, 1)
			h.share(h.secrets, "b", k, 2)
			h.share(h.secrets, "c", k, 4)
		}, []string{"a@0s:other-key…2 others", "b@0s:6", "c@0s:6"}},
		"strangers": {func(h *huddle, k uint64) {
			h.submit("d", h.share(must(threeMembers("other").Join(masks.GenerateKey())), "a", k, 1))
			h.submit("d", h.share(h.secrets, "a", k, 1))
		}, []string{"a@0s:unknown-law…another scenario", "d@0s:unknown-law", "d@0s:unknown-law…no member", "a@40ms:1"}},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				h := newHuddle(NewGatherer(threeMembers("team"), teamGather))
				c.script(h, h.now())
				h.expect(t, c.heard...)
			})
		})
	}
}

func TestAMemberCannotFillAGatherer(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		team := threeMembers("team")
		for _, g := range []*Gatherer{NewGatherer(team, teamPeriod), NewLockstep(team).Gatherer} {
			h := newHuddle(g)
			for i := range uint64(200) {
				h.share(h.secrets, "a", h.now()-100+i, 1)
				h.share(h.secrets, "a", i, 1)
			}
			g.mu.Lock()
			if len(g.open) > 3 {
				t.Errorf("%d rounds are open", len(g.open))
			}
			g.mu.Unlock()
			time.Sleep(time.Second)
		}
	})
}

func TestALockstepWaitsForEveryMemberThatIsLeft(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l := NewLockstep(threeMembers("team"))
		h := newHuddle(l.Gatherer)
		l.Skip("c", 0)
		h.share(h.secrets, "c", 1, 40)
		h.share(h.secrets, "a", 0, 1)
		time.Sleep(time.Hour)
		h.share(h.secrets, "b", 0, 2)
		h.share(h.secrets, "a", 1, 10)
		l.Leave("b")
		h.expect(t, "a@1h0m0s:3", "b@1h0m0s:3", "a@1h0m0s:50", "c@1h0m0s:50")
	})
}

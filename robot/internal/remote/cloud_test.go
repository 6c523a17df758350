package remote

import (
	"context"
	"errors"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/veriloop/veriloop/shared/wire"
)

// A picky protocol accepts the replies to even requests, and counts its checks.
type picky struct {
	shares
	checks int
}

func (p *picky) challenge(wire.Header, Request) (challenge, error) {
	return challenge{decides: func(answer) bool { return true }, check: func(r wire.Reply, _ *costs) (Product, *Fault) {
		p.checks++
		if r.K%2 == 1 {
			return Product{}, tampered("odd")
		}
		return Product{}, nil
	}}, nil
}

// start asks for request k, and returns once that waits for its reply.
func start(ctx context.Context, c *Cloud, k uint64) <-chan *Fault {
	done := make(chan *Fault, 1)
	go func() {
		_, err := c.Multiply(ctx, Request{K: k, Deadline: time.Now().Add(time.Hour), Sent: func() {}, InTime: func() bool { return true }})
		fault, _ := errors.AsType[*Fault](err)
		done <- fault
	}()
	synctest.Wait()
	return done
}

func (c *Cloud) answer(k uint64, refusal string) {
	c.Deliver(wire.Reply{Header: wire.Header{Run: c.run, K: k}, Columns: [][][]byte{{{1}}}, Error: refusal}.Marshal())
}

func TestNoReplyIsCheckedAfterOneHasFailed(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p := new(picky)
		c := newCloud(Carrier{Send: func([]byte) {}}, p)
		forged, sound := start(t.Context(), c, 1), start(t.Context(), c, 2)
		c.answer(1, "")
		first := <-forged
		c.answer(2, "")
		if second := <-sound; first.Kind != Tampered || second == nil || second.Kind != Missed || p.checks != 1 {
			t.Errorf("got %+v and %+v, after %d checks", first, second, p.checks)
		}
	})
}

func TestASilentCloudCannotKeepManyRequestsOpen(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := newCloud(Carrier{Send: func([]byte) {}}, new(picky))
		oldest := start(t.Context(), c, 0)
		for k := range uint64(maxOpen) {
			start(t.Context(), c, k+1)
		}
		if len(oldest) != 1 || len(c.inbox.open) != maxOpen {
			t.Errorf("%d requests are open", len(c.inbox.open))
		}
	})
}

func TestAWorkersWordsToAMemberAreMadeHarmless(t *testing.T) {
	for _, code := range []wire.Code{wire.UnknownLaw, wire.BadRound, wire.OtherKey} {
		reason := new(shares).refusal(wire.Reply{Error: string(code) + ": \x1b[2J\n" + strings.Repeat("x", 900)}).Reason
		if strings.ContainsAny(reason, "\x1b\n") || len(reason) > 300 {
			t.Errorf("%s gives %q", code, reason)
		}
	}
}

package remote

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync/atomic"
	"time"

	"github.com/veriloop/veriloop/shared/masks"
	"github.com/veriloop/veriloop/shared/wire"
)

// TeamConfig describes a cloud that combines the shares of a team.
type TeamConfig struct {
	Secrets    *masks.Secrets
	ID         string
	Quorum     int
	Unverified bool
	Carrier    Carrier
}

// NewForTeam starts a run of the member, with masks that only this cloud sees.
func NewForTeam(c TeamConfig) (*Cloud, error) {
	member, err := c.Secrets.Member(c.ID)
	if err != nil {
		return nil, err
	}
	return &Cloud{carrier: c.Carrier, run: member.Run(), protocol: &shares{c, member}}, nil
}

// shares is the protocol of a team's member.
type shares struct {
	TeamConfig
	member *masks.Member
}

func (*shares) uploads() []wire.Request { return nil }

func (*shares) prepare(context.Context, int) {}

func (s *shares) challenge(_ wire.Header, r Request) (challenge, error) {
	values, err := r.Stage.EncodeColumn(r.Column)
	if err != nil {
		return challenge{}, err
	}
	share, round, err := s.member.Share(r.K, r.Served, values)
	if errors.Is(err, masks.ErrUsed) {
		return challenge{}, &Fault{Missed, "this member's clock has gone back, so it shares nothing until that has passed its last round again"}
	}
	if err != nil {
		return challenge{}, err
	}
	check := func(reply wire.Reply, spent *costs) (Product, *Fault) {
		defer spend(&spent.verify, time.Now())
		return s.check(round, reply)
	}
	outside := new(outsideRound)
	return challenge{payload: share.Marshal(), decides: outside.decides, excuse: outside.excuse, check: check}, nil
}

const leftOut = "the cloud left this member out: "

// An outsideRound remembers that a worker would not take a share for its round. That
// decides nothing: it may be the worker's clock that is off, and another may answer.
type outsideRound struct{ said atomic.Pointer[string] }

func (o *outsideRound) decides(a answer) bool {
	if a.fault != nil || a.Code() != wire.BadRound {
		return true
	}
	if o.said.Load() == nil {
		o.said.Store(new(leftOut + escape(a.Error)))
	}
	return false
}

func (o *outsideRound) excuse() string {
	if said := o.said.Load(); said != nil {
		return *said
	}
	return ""
}

func (s *shares) check(round masks.Round, reply wire.Reply) (Product, *Fault) {
	open := round.Open
	if s.Unverified {
		open = round.OpenUnverified
	}
	result, err := open(reply)
	if err != nil {
		return Product{}, &Fault{Tampered, err.Error()}
	}
	present := result.Present.Count()
	if present < s.Quorum {
		return Product{}, &Fault{Missed, s.tooFew(result.Present)}
	}
	z := s.Secrets.Team().Stage().DecodeColumn(result.Z)
	return Product{append(z, float64(present), float64(result.Served)), result.Present}, nil
}

func (s *shares) tooFew(present masks.Present) string {
	const mostNamed = 3
	team := s.Secrets.Team()
	var absent []string
	for i := 0; i < team.Size() && len(absent) <= mostNamed; i++ {
		if !present.Has(i) {
			absent = append(absent, team.ID(i))
		}
	}
	if len(absent) > mostNamed {
		absent[mostNamed] = "and more"
	}
	return fmt.Sprintf("too few members took part for the quorum of %d; absent: %s", s.Quorum, strings.Join(absent, ", "))
}

func (*shares) refusal(r wire.Reply) *Fault {
	if r.Code() == wire.OtherKey {
		return &Fault{Missed, leftOut + escape(r.Error)}
	}
	return &Fault{Refused, escape(r.Error)}
}

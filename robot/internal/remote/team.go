package remote

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/veriloop/veriloop/shared/law"
	"github.com/veriloop/veriloop/shared/masks"
	"github.com/veriloop/veriloop/shared/wire"
)

// TeamConfig describes a cloud that combines the shares of a team.
type TeamConfig struct {
	Secrets    *masks.Secrets
	ID         string
	Quorum     int
	Piece      int  // in a split team, the cloud's number from 1; otherwise 0
	Skips      bool // go on after a failed check
	Unverified bool
	Carrier    Carrier
}

// NewForTeam starts a run of the member, with masks that only this cloud sees.
func NewForTeam(c TeamConfig) (_ *Cloud, err error) {
	if c.Piece != 0 {
		if c.Secrets, err = c.Secrets.ForCloud(c.Piece); err != nil {
			return nil, err
		}
	}
	member, err := c.Secrets.Member(c.ID)
	if err != nil {
		return nil, err
	}
	return &Cloud{run: member.Run(), protocol: &shares{c, member}, peer: &peer{carrier: c.Carrier, skips: c.Skips}}, nil
}

// Split cuts the column into pieces, before the request goes to each cloud of a split team.
func (r *Request) Split() error {
	values, err := r.Stage.EncodeColumn(r.Column)
	r.pieces = masks.Split(values)
	return err
}

// Combine returns the result of which two clouds have each given a piece.
func Combine(a, b Product) (Product, error) {
	result, err := masks.Combine(a.piece, b.piece)
	if err != nil {
		return Product{}, err
	}
	return decode(a.stage, result), nil
}

func decode(stage *law.Law, r masks.Result) Product {
	return Product{Z: append(stage.DecodeColumn(r.Z), float64(r.Present.Count()), float64(r.Served)), Present: r.Present, Served: r.Served}
}

// shares is the protocol of a team's member.
type shares struct {
	TeamConfig
	member *masks.Member
}

func (*shares) uploads() []wire.Request { return nil }

func (*shares) prepare(context.Context, int) {}

func (s *shares) challenge(_ wire.Header, r Request) (challenge, error) {
	share, round, err := s.mask(r)
	if errors.Is(err, masks.ErrUsed) {
		return challenge{}, &Fault{
			Kind: Missed, Code: wire.BadRound,
			Reason: "this member's clock has gone back, so it shares nothing until that has passed its last round again",
		}
	}
	if err != nil {
		return challenge{}, err
	}
	check := func(reply wire.Reply, spent *costs) (Product, *Fault) {
		defer spend(&spent.verify, time.Now())
		return s.check(round, reply)
	}
	return challenge{payload: share.Marshal(), decides: decidesRound, check: check}, nil
}

func (s *shares) mask(r Request) (wire.Request, masks.Round, error) {
	if s.Piece != 0 {
		return s.member.SharePiece(r.K, r.Served, r.pieces)
	}
	values, err := r.Stage.EncodeColumn(r.Column)
	if err != nil {
		return wire.Request{}, masks.Round{}, err
	}
	return s.member.Share(r.K, r.Served, values)
}

// decidesRound passes over a worker that would not take the share. Every worker of a
// team gets it, and this one may have another scenario, or a clock that is off.
func decidesRound(a answer) bool { return a.Error == "" || a.Code() == wire.OtherKey }

func (s *shares) check(round masks.Round, reply wire.Reply) (Product, *Fault) {
	open := round.Open
	if s.Unverified {
		open = round.OpenUnverified
	}
	result, err := open(reply)
	switch stage := s.Secrets.Team().Stage(); {
	case err != nil:
		return Product{}, tampered(err.Error())
	case result.Present.Count() < s.Quorum:
		return Product{}, &Fault{Kind: Missed, Reason: s.tooFew(result.Present), Code: TooFew}
	case s.Piece != 0:
		return Product{Present: result.Present, stage: stage, piece: result}, nil
	default:
		return decode(stage, result), nil
	}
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

func (s *shares) refusal(r wire.Reply) *Fault {
	if isRefusal(r.Code()) {
		return refused(escape(r.Error))
	}
	reason := "the cloud left this member out: " + escape(r.Error)
	if r.Code() == wire.OtherKey && s.Piece != 0 {
		reason += fmt.Sprintf("; or, since the team is split, the same order of clouds: this member has this one as number %d", s.Piece)
	}
	return missed(reason)
}

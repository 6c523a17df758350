package bench

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"github.com/veriloop/veriloop/cloud"
	"github.com/veriloop/veriloop/internal/plan"
	"github.com/veriloop/veriloop/internal/scheme"
	"github.com/veriloop/veriloop/shared/wire"
)

// A roundCost is what one round takes the worker, and the member that is timed.
type roundCost struct {
	mask, cloud, verify    time.Duration
	shareBytes, replyBytes int
}

// A member sends a member's share for round k, and returns what opens the reply.
type member func(k uint64) (share []byte, open func(reply []byte) error, err error)

func newMember(secrets *scheme.TeamSecrets, id string) (member, error) {
	member, err := secrets.Member(id)
	values := make([]int64, secrets.Team().Stage().Shape().Signals()) // no cost depends on them
	return func(k uint64) ([]byte, func([]byte) error, error) {
		share, round, err := member.Share(k, true, values)
		share.TakesChanges = false // so that the first reply is the largest that there can be
		return share.Marshal(), func(payload []byte) error {
			reply, err := wire.ParseReply(payload)
			if err == nil {
				_, err = round.Open(reply)
			}
			return err
		}, err
	}, err
}

// A timedTeam is a whole team and its worker. The timed member has the most weights,
// and shares no work with the others, as in a process of its own.
type timedTeam struct {
	team    *scheme.Team
	worker  *cloud.Lockstep
	members []member
	timed   int
}

func newTimedTeam(team *scheme.Team) (*timedTeam, error) {
	r, key := &timedTeam{team: team, worker: cloud.NewLockstep(team), timed: busiest(team)}, scheme.NewTeamKey()
	others, err := team.Join(key)
	alone, aloneErr := team.Join(key)
	for i := 0; i < team.Size() && cmp.Or(err, aloneErr) == nil; i++ {
		secrets := others
		if i == r.timed {
			secrets = alone
		}
		var p member
		p, err = newMember(secrets, team.ID(i))
		r.members = append(r.members, p)
	}
	return r, cmp.Or(err, aloneErr)
}

func busiest(team *scheme.Team) int {
	terms := make([]int, team.Size())
	for i := range terms {
		block, _ := team.Block(i)
		for _, row := range block {
			terms[i] += len(row)
		}
	}
	return slices.Index(terms, slices.Max(terms))
}

// round runs round k. The other members open their replies only to learn the roster.
func (r *timedTeam) round(k uint64) (c roundCost, err error) {
	shares, opens := make([][]byte, len(r.members)), make([]func([]byte) error, len(r.members))
	for i, share := range r.members {
		began := time.Now()
		if shares[i], opens[i], err = share(k); err != nil {
			return c, err
		}
		if i == r.timed {
			c.mask, c.shareBytes = time.Since(began), len(shares[i])
		}
	}
	var own []byte
	send := func(id string, reply wire.Reply) {
		payload := reply.Marshal()
		if i, _ := r.team.Index(id); i == r.timed {
			own = payload
		} else if reply.Runs != nil {
			err = errors.Join(err, opens[i](payload))
		}
	}
	began := time.Now()
	for i, share := range shares {
		if err := r.worker.Submit(r.team.ID(i), share, send); err != nil {
			return c, err
		}
	}
	c.cloud, c.replyBytes = time.Since(began), len(own)
	began = time.Now()
	err = errors.Join(err, opens[r.timed](own))
	c.verify = time.Since(began)
	return c, err
}

// measureTeam times steady rounds. The first is left out, as it brings the roster.
func measureTeam(ctx context.Context, s *plan.Robot, budget time.Duration) (Stages, error) {
	r, err := newTimedTeam(s.Team.Team)
	if err != nil {
		return Stages{}, err
	}
	k := uint64(time.Now().UnixNano() / int64(s.Period)) // as long on the wire as a real one
	first, err := r.round(k)
	var last roundCost
	var mask, compute, verify []time.Duration
	for began := time.Now(); err == nil && (len(mask) < leastSteps || time.Since(began) < budget); {
		k++
		last, err = r.round(k)
		err = cmp.Or(err, ctx.Err())
		mask, compute, verify = append(mask, last.mask), append(compute, last.cloud), append(verify, last.verify)
	}
	if err != nil {
		return Stages{}, err
	}
	step := ms(median(mask) + median(compute) + median(verify))
	return Stages{
		Encrypt: ms(median(mask)), Cloud: ms(median(compute)), Verify: ms(median(verify)), Critical: step, Step: step,
		RoundTrips: 1, RequestBytes: last.shareBytes, ReplyBytes: last.replyBytes, RosterReplyBytes: first.replyBytes,
	}, nil
}

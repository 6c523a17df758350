package masks

import (
	"bytes"
	"crypto/rand"
	"errors"
	"fmt"
	"slices"

	"github.com/veriloop/veriloop/shared/wire"
)

// MaxClouds is how many clouds a team may split its values among.
const MaxClouds = 255

// The reasons why two results cannot be combined.
var (
	ErrOtherMembers = errors.New("the two clouds summed different members")
	ErrMismatch     = errors.New("two clouds' results do not fit together: a member has sent them pieces of different values")
)

// ForCloud returns the secrets that a split team uses towards one cloud, whose number
// counts from 1. Their members call [Member.SharePiece], and get results for [Combine].
func (s *Secrets) ForCloud(number int) (*Secrets, error) {
	switch {
	case s.cloud != 0:
		return nil, errors.New("these secrets are already those of one cloud")
	case number < 1 || number > MaxClouds:
		return nil, fmt.Errorf("clouds are numbered from 1 to %d, not %d", MaxClouds, number)
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.clouds[number] == nil {
		derived, err := s.team.Join(&Key{[32]byte(s.derive("cloud"+string([]byte{byte(number)}), 32))})
		if err != nil {
			return nil, err
		}
		derived.cloud, s.clouds[number] = number, derived
	}
	return s.clouds[number], nil
}

// KeyID returns the Key of every share under these secrets. It is public.
func (s *Secrets) KeyID() []byte { return slices.Clone(s.keyID) }

// Pieces are one round's values, split by Shamir's sharing of degree 1: cloud c gets
// x + c·a for each value x, where the slope a is uniform. So one cloud's piece says
// nothing of x, and any two give it. Pieces are safe for concurrent use.
type Pieces struct{ values, slopes []element }

// Split draws a fresh slope for each quantised value. Call it anew in each round.
func Split(values []int64) Pieces {
	random := make([]byte, size*len(values))
	rand.Read(random)
	p := Pieces{fromInts(values), make([]element, len(values))}
	for e := range p.slopes {
		p.slopes[e] = fromRandom(random[size*e:])
	}
	return p
}

// Format keeps the values out of logs and messages.
func (Pieces) Format(f fmt.State, _ rune) { fmt.Fprint(f, "the pieces of a share") }

// SharePiece is [Member.Share] for a member of [Secrets.ForCloud]. Give each cloud's
// member the same Pieces.
func (m *Member) SharePiece(k uint64, served bool, p Pieces) (wire.Request, Round, error) {
	if m.secrets.cloud == 0 {
		return wire.Request{}, Round{}, errors.New("a piece needs the secrets of one cloud")
	}
	c := fromInt(int64(m.secrets.cloud))
	return m.share(k, served, len(p.values), func(e int) element { return p.values[e].add(c.mul(p.slopes[e])) })
}

// A resultPiece is what one cloud of a split team has computed for a member.
type resultPiece struct {
	team          *Team
	member, cloud int
	k             uint64
	values        []element
	verified      bool
}

// Combine returns a member's result from those that two clouds gave it in one round.
// An error blames neither cloud, and another pair may succeed.
func Combine(a, b Result) (Result, error) {
	p, q := a.piece, b.piece
	switch {
	case p == nil || q == nil || p.team != q.team || p.member != q.member || p.k != q.k || p.cloud == q.cloud:
		return Result{}, errors.New("only two clouds' pieces of one result can be combined")
	case !bytes.Equal(a.Present, b.Present):
		return Result{}, ErrOtherMembers
	}
	c1, c2 := fromInt(int64(p.cloud)), fromInt(int64(q.cloud))
	scale := c2.sub(c1).inverse()
	w1, w2 := c2.mul(scale), c1.mul(scale)
	values := make([]element, len(p.values))
	for e := range values {
		values[e] = w1.mul(p.values[e]).sub(w2.mul(q.values[e]))
	}
	// Pieces of different values give a uniform number, which would be below 2¹²⁰ once
	// in 64 times. So the bound is that of this member's own weights.
	z := centred(values)
	consistent := a.Served == b.Served && fit(z, p.team.resultBits[p.team.Kind(p.member)])
	if p.verified && q.verified && !consistent {
		return Result{}, ErrMismatch
	}
	return Result{Z: z, Present: a.Present, Served: a.Served}, nil
}

package masks

import (
	"errors"
	"fmt"
	"math/big"
	"slices"

	"github.com/veriloop/veriloop/shared/wire"
)

// ErrUsed is for a round that is no later than one that has had its masks. A mask
// that is used twice would give away the difference of two values, and α.
var ErrUsed = errors.New("this round's masks are used up")

// The ways in which a reply can be wrong.
var (
	ErrShape = errors.New("the reply has the wrong shape")
	ErrTag   = errors.New("tag check failed")
	ErrRange = errors.New("range check failed")
)

// A Member is one run of one member, with one cloud. Its masks are its own, since
// its run is random: no restart, and no other process with its id, repeats them.
//
// It is not safe for concurrent use, and neither are its Rounds with it.
type Member struct {
	secrets *Secrets
	index   int
	stream  stream
	latest  *uint64 // the last round that it masked
	roster  *roster // nil until a reply with one has verified
}

// Member starts a run of the member with that id.
func (s *Secrets) Member(id string) (*Member, error) {
	index, _ := s.team.Index(id)
	return s.member(id, s.newRun(index))
}

func (s *Secrets) member(id string, run [16]byte) (*Member, error) {
	index, known := s.team.Index(id)
	if !known {
		return nil, fmt.Errorf("%.64q is no member of the team %s", id, s.team.Name())
	}
	return &Member{secrets: s, index: index, stream: s.stream(index, run)}, nil
}

// Run returns the id of the member's run.
func (m *Member) Run() [16]byte { return m.stream.run }

// A Round is a share that waits for its reply.
type Round struct {
	member *Member
	k      uint64
	roster *roster // that the share named
}

// Share masks quantised values for round k. served says whether the member applied
// its result of round k − 1.
func (m *Member) Share(k uint64, served bool, values []int64) (wire.Request, Round, error) {
	if m.secrets.cloud != 0 {
		return wire.Request{}, Round{}, errors.New("a cloud of a split team gets only pieces")
	}
	return m.share(k, served, len(values), func(e int) element { return fromInt(values[e]) })
}

func (m *Member) share(k uint64, served bool, values int, value func(e int) element) (wire.Request, Round, error) {
	s := m.secrets
	switch {
	case values != s.team.spec.Values:
		return wire.Request{}, Round{}, fmt.Errorf("a member shares %d values, not %d", s.team.spec.Values, values)
	case m.latest != nil && k <= *m.latest:
		return wire.Request{}, Round{}, ErrUsed
	}
	m.latest = &k
	room := scratches.Get().(*scratch)
	defer scratches.Put(room)
	c := m.stream.column(k, 1+values, room)
	if served {
		c.entries[0] = c.entries[0].add(tagged{fromInt(1), s.alpha})
	}
	for e := range values {
		x := value(e)
		c.entries[1+e] = c.entries[1+e].add(tagged{x, s.alpha.mul(x)})
	}
	share := wire.Request{Header: wire.Header{Run: m.Run(), K: k}, Scheme: wire.SchemeMasks, Digest: s.team.Digest(), Key: append([]byte(nil), s.keyID...), Columns: c.Cols()}
	share.TakesChanges = s.team.Size() > smallTeam
	if m.roster != nil {
		share.Roster = append([]byte(nil), m.roster.id...)
	}
	return share, Round{m, k, m.roster}, nil
}

// A Result is what a member learns in a round. All of it is verified.
type Result struct {
	Z       []*big.Int // in steps of delta·gain_delta; nil for one cloud's piece, which is for Combine
	Present Present
	Served  int // of those, in the round before

	piece *resultPiece
}

// Open verifies the round's reply, and keeps no part of it. An error changes nothing,
// and tells the cloud nothing, so the Member may go on with the next round.
func (r Round) Open(reply wire.Reply) (Result, error) { return r.open(reply, true) }

// OpenUnverified takes whatever is under the masks, to show in a simulation what an
// attack would do. It must never feed a real plant.
func (r Round) OpenUnverified(reply wire.Reply) (Result, error) { return r.open(reply, false) }

func (r Round) open(reply wire.Reply, verify bool) (Result, error) {
	m, s := r.member, r.member.secrets
	members, present := s.team.Size(), Present(reply.Present)
	room := scratches.Get().(*scratch)
	defer scratches.Put(room)
	c, err := parseColumn(reply.Columns, room.entries[:1+s.team.Results()])
	if err != nil || len(present) != (members+7)/8 || present[len(present)-1]>>((members-1)%8) > 1 {
		return Result{}, ErrShape
	}
	roster := s.rosterOf(reply, r.roster)
	if roster == nil {
		return Result{}, fmt.Errorf("%w: it lacks the roster", ErrShape)
	}
	if !present.Has(m.index) || roster.run(m.index) != m.Run() {
		return Result{}, errors.New("the result leaves out this member's own share")
	}
	values, tagsHold := s.unmask(c, s.maskSum(r.k, roster, present).For(m.index), room)
	if verify && !tagsHold {
		return Result{}, ErrTag
	}
	served := centred(values[:1])[0]
	result := Result{Present: slices.Clone(present), Served: int(served.Int64())}
	if s.cloud == 0 {
		result.Z = centred(values[1:])
	} else {
		result.piece = &resultPiece{s.team, m.index, s.cloud, r.k, slices.Clone(values[1:]), verify}
	}
	if verify && !inRange(served, result.Z, present.Count()) {
		return Result{}, ErrRange
	}
	m.roster = roster
	return result, nil
}

func inRange(served *big.Int, z []*big.Int, present int) bool {
	return served.Sign() >= 0 && served.Cmp(big.NewInt(int64(present))) <= 0 && fit(z, maxResultBits)
}

func fit(z []*big.Int, bits int) bool {
	return !slices.ContainsFunc(z, func(x *big.Int) bool { return x.BitLen() > bits })
}

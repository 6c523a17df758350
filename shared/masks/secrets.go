package masks

import (
	"bytes"
	"crypto/aes"
	"crypto/cipher"
	"crypto/hkdf"
	"crypto/rand"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"math/big"
	"slices"
	"sync"

	"github.com/veriloop/veriloop/shared/wire"
)

// remembered is how many rosters, and how many sums of masks, are kept. That serves
// the members of one process with several clouds, in two rounds at once.
const remembered = 16

// Secrets are what a key gives for one team. The members of one process may share
// them, and then share the work on each round's masks. They are safe for concurrent use.
type Secrets struct {
	team  *Team
	prk   []byte // of HKDF
	keyID []byte
	alpha element
	cloud int      // from 1 if they are those of ForCloud
	seed  [32]byte // of the runs

	mu      sync.Mutex
	starts  []uint64 // how many runs each member has had
	clouds  map[int]*Secrets
	rosters []*roster // the latest last
	changed []changedRoster
	sums    []maskSum
	streams []stream // the latest of each member
}

// Join returns the team's secrets under a key.
func (t *Team) Join(key *Key) (*Secrets, error) {
	prk, err := hkdf.Extract(sha256.New, key.secret[:], t.digest[:])
	if err != nil {
		return nil, err
	}
	s := &Secrets{team: t, prk: prk, clouds: map[int]*Secrets{}, starts: make([]uint64, t.Size()), streams: make([]stream, t.Size())}
	rand.Read(s.seed[:])
	s.keyID, s.alpha = s.derive("id", wire.KeyIDSize), fromRandom(s.derive("alpha", size))
	return s, nil
}

// Team returns the team that was joined.
func (s *Secrets) Team() *Team { return s.team }

// Format keeps the secrets out of logs and messages.
func (s *Secrets) Format(f fmt.State, _ rune) { fmt.Fprint(f, "the secrets of ", s.team.Name()) }

func (s *Secrets) derive(info string, length int) []byte {
	out, err := hkdf.Expand(sha256.New, s.prk, info, length)
	if err != nil {
		panic("masks: " + err.Error()) // only for a length that is never asked for
	}
	return out
}

// A stream makes the masks of one run of one member.
type stream struct {
	run   [16]byte
	block cipher.Block
}

func (s *Secrets) stream(member int, run [16]byte) stream {
	s.mu.Lock()
	known := s.streams[member]
	s.mu.Unlock()
	if known.block != nil && known.run == run {
		return known
	}
	block, err := aes.NewCipher(s.derive("member"+string(run[:])+s.team.spec.IDs[member], 32))
	if err != nil {
		panic("masks: " + err.Error()) // only for another length
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.streams[member] = stream{run, block}
	return s.streams[member]
}

// A scratch is room for the work on one column.
type scratch struct {
	counter [size]byte
	blocks  [2 * size * (1 + MaxValues)]byte
	entries [1 + MaxValues]tagged
	values  [1 + MaxValues]element
}

var scratches = sync.Pool{New: func() any { return new(scratch) }}

// addMasks adds to the sums round k's masks, from those of one entry on. Entry e has
// the blocks 2e and 2e+1 of the counter mode.
func (s stream) addMasks(sums []tagged, k uint64, first int, room *scratch) {
	const fewEntries = 4 // for which setting up the counter mode costs more than it saves
	blocks := room.blocks[:2*size*len(sums)]
	if len(sums) <= fewEntries {
		for i := range 2 * len(sums) {
			setCounter(blocks[size*i:], k, 2*first+i)
		}
		for i := range 2 * len(sums) {
			s.block.Encrypt(blocks[size*i:], blocks[size*i:])
		}
	} else {
		clear(blocks)
		setCounter(room.counter[:], k, 2*first)
		cipher.NewCTR(s.block, room.counter[:]).XORKeyStream(blocks, blocks)
	}
	for e := range sums {
		pair := blocks[2*size*e:][:2*size]
		sums[e].value = sums[e].value.add(fromRandom(pair))
		sums[e].tag = sums[e].tag.add(fromRandom(pair[size:]))
	}
}

func setCounter(block []byte, k uint64, n int) {
	binary.BigEndian.PutUint64(block, k)
	binary.BigEndian.PutUint64(block[8:], uint64(n))
}

func remember[T any](list []T, latest T) []T {
	if len(list) == remembered {
		list = slices.Delete(list, 0, 1)
	}
	return append(list, latest)
}

// A maskSum is the combination of the masks that a reply must have.
type maskSum struct {
	k      uint64
	roster *roster
	*Sum
}

func (s *Secrets) maskSum(k uint64, r *roster, present Present) *Sum {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, m := range slices.Backward(s.sums) {
		if m.k == k && m.roster == r && bytes.Equal(m.present, present) {
			return m.Sum
		}
	}
	room := new(scratch) // a Sum asks for one member at a time
	sum := &Sum{team: s.team, present: slices.Clone(present), add: func(sums []tagged, member, first int) {
		s.streamIn(r, member).addMasks(sums, k, first, room)
	}}
	s.sums = remember(s.sums, maskSum{k, r, sum})
	return sum
}

func (s *Secrets) streamIn(r *roster, member int) stream {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.streams[member].block == nil {
		r.streams[member] = s.stream(member, r.run(member))
	}
	return r.streams[member]
}

// unmask returns each entry less its mask, and whether every tag is α times that. It
// looks at all of them whatever it finds.
func (s *Secrets) unmask(c, masks Column, room *scratch) (values []element, tagsHold bool) {
	values = room.values[:len(c.entries)]
	var differences uint64
	for e, entry := range c.entries {
		values[e] = entry.value.sub(masks.entries[e].value)
		differences |= entry.tag.sub(masks.entries[e].tag).differs(s.alpha.mul(values[e]))
	}
	return values, differences == 0
}

// Unmask returns the entries of one member's share. Its error is ErrTag if that
// member has spoilt it, which alarms everyone who gets a sum with it. Under
// [Secrets.ForCloud] it returns only entry 0, since a piece says nothing.
func (s *Secrets) Unmask(id string, share wire.Request) ([]*big.Int, error) {
	member, known := s.team.Index(id)
	switch {
	case !known:
		return nil, fmt.Errorf("%.64q is no member of the team", id)
	case !bytes.Equal(share.Digest, s.team.digest[:]):
		return nil, errors.New("it is of another scenario")
	case !bytes.Equal(share.Key, s.keyID):
		return nil, errors.New("it is under another key")
	}
	c, err := s.team.ParseShare(share.Columns)
	if err != nil {
		return nil, err
	}
	room := scratches.Get().(*scratch)
	defer scratches.Put(room)
	values, tagsHold := s.unmask(c, s.stream(member, share.Run).column(share.K, len(c.entries), room), room)
	if !tagsHold {
		return nil, ErrTag
	}
	if s.cloud != 0 {
		values = values[:1]
	}
	return centred(values), nil
}

// column returns round k's masks, in room.
func (s stream) column(k uint64, entries int, room *scratch) Column {
	c := Column{room.entries[:entries]}
	clear(c.entries)
	s.addMasks(c.entries, k, 0, room)
	return c
}

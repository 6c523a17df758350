package masks

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math/bits"
	"sync"
)

// A tagged is one entry: a value and its tag, or the masks of both.
type tagged struct{ value, tag element }

func (a tagged) add(b tagged) tagged { return tagged{a.value.add(b.value), a.tag.add(b.tag)} }

func (a tagged) times(w element) tagged { return tagged{a.value.mul(w), a.tag.mul(w)} }

// A Column is a member's share, or its result, under its masks. Entry 0 counts who
// was served, and the values or results follow. The zero Column is that of an absent member.
type Column struct{ entries []tagged }

// ParseShare reads the "cols" of a share. It keeps no part of them.
func (t *Team) ParseShare(cols [][][]byte) (Column, error) {
	return parseColumn(cols, make([]tagged, 1+t.spec.Values))
}

// parseColumn reads as many entries as there is room for.
func parseColumn(cols [][][]byte, room []tagged) (Column, error) {
	entries := len(room)
	if len(cols) != 2 || len(cols[0]) != entries || len(cols[1]) != entries {
		return Column{}, fmt.Errorf(`"cols" must be %d values and as many tags`, entries)
	}
	c := Column{room}
	for e := range entries {
		value, isValue := parse(cols[0][e])
		tag, isTag := parse(cols[1][e])
		if !isValue || !isTag {
			return Column{}, errors.New("a value or a tag is not 16 bytes below 2¹²⁷ − 1")
		}
		c.entries[e] = tagged{value, tag}
	}
	return c, nil
}

// Cols returns the column as it is on the wire.
func (c Column) Cols() [][][]byte {
	data := make([]byte, 0, 2*size*len(c.entries))
	for _, entry := range c.entries {
		data = entry.value.append(data)
	}
	for _, entry := range c.entries {
		data = entry.tag.append(data)
	}
	n := len(c.entries)
	numbers := make([][]byte, 2*n)
	for i := range numbers {
		numbers[i] = data[size*i:][:size:size]
	}
	return [][][]byte{numbers[:n:n], numbers[n:]}
}

// Present is a set of members, as on the wire: member i is bit i%8 of byte i/8.
type Present []byte

// Has reports whether the member is in the set.
func (p Present) Has(member int) bool { return member/8 < len(p) && p[member/8]>>(member%8)&1 == 1 }

// Count returns the size of the set.
func (p Present) Count() (n int) {
	for ; len(p) >= 8; p = p[8:] {
		n += bits.OnesCount64(binary.LittleEndian.Uint64(p))
	}
	for _, b := range p {
		n += bits.OnesCount8(b)
	}
	return n
}

// A Sum is the team's matrix applied to the members that are present. The cloud
// makes one of the shares, and a member one of their masks. It is safe for concurrent use.
type Sum struct {
	team    *Team
	present Present
	add     func(sums []tagged, member, first int) // adds a member's entries, from the first on

	mu      sync.Mutex
	served  []tagged       // entry 0
	results map[int]Column // by kind
}

// Sum combines a share, or the zero Column, for each member in order.
func (t *Team) Sum(shares []Column) *Sum {
	present := make(Present, (t.Size()+7)/8)
	for i, share := range shares {
		if share.entries != nil {
			present[i/8] |= 1 << (i % 8)
		}
	}
	return &Sum{team: t, present: present, add: func(sums []tagged, member, first int) {
		for e, entry := range shares[member].entries[first:][:len(sums)] {
			sums[e].value = sums[e].value.add(entry.value)
			sums[e].tag = sums[e].tag.add(entry.tag)
		}
	}}
}

// Present returns who takes part. Do not change it.
func (s *Sum) Present() Present { return s.present }

// For returns a member's result.
func (s *Sum) For(member int) Column {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.served == nil {
		s.served, s.results = make([]tagged, 1), map[int]Column{}
		for i := range s.team.Size() {
			if s.present.Has(i) {
				s.add(s.served, i, 0)
			}
		}
	}
	kind := s.team.Kind(member)
	if _, done := s.results[kind]; !done {
		s.results[kind] = s.weigh(member)
	}
	return s.results[kind]
}

// weigh multiplies once for each stretch of terms that have the same weight, and takes
// the rows of a band together.
func (s *Sum) weigh(member int) Column {
	block, weights := s.team.Block(member)
	entries, r := make([]tagged, 1+len(block)), 0
	entries[0] = s.served[0]
	room := make([]tagged, len(block))
	for _, rows := range s.team.bands[s.team.Kind(member)] {
		results, stretch, row := entries[1+r:][:rows], room[:rows], block[r]
		for j, term := range row {
			if s.present.Has(term.Member) {
				s.add(stretch, term.Member, 1+term.Value)
			}
			if j+1 < len(row) && weights[r][j+1] == weights[r][j] {
				continue
			}
			weight := fromInt(weights[r][j])
			for i := range results {
				results[i] = results[i].add(stretch[i].times(weight))
			}
			clear(stretch)
		}
		r += rows
	}
	return Column{entries}
}

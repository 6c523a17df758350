package masks

import (
	"errors"
	"fmt"
	"math/bits"
	"slices"
	"sync"
)

// A tagged is one entry: a value and its tag, or the masks of both.
type tagged struct{ value, tag element }

func (a tagged) add(b tagged) tagged { return tagged{a.value.add(b.value), a.tag.add(b.tag)} }

// A Column is a member's share, or its result, under its masks. Entry 0 counts who
// was served, and the values or results follow. The zero Column is that of an absent member.
type Column struct{ entries []tagged }

// ParseShare reads the "cols" of a share. It keeps no part of them.
func (t *Team) ParseShare(cols [][][]byte) (Column, error) { return parseColumn(cols, 1+t.spec.Values) }

func parseColumn(cols [][][]byte, entries int) (Column, error) {
	if len(cols) != 2 || len(cols[0]) != entries || len(cols[1]) != entries {
		return Column{}, fmt.Errorf(`"cols" must be %d values and as many tags`, entries)
	}
	c := Column{make([]tagged, entries)}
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
	return slices.Collect(slices.Chunk(slices.Collect(slices.Chunk(data, size)), len(c.entries)))
}

// Present is a set of members, as on the wire: member i is bit i%8 of byte i/8.
type Present []byte

// Has reports whether the member is in the set.
func (p Present) Has(member int) bool { return member/8 < len(p) && p[member/8]>>(member%8)&1 == 1 }

// Count returns the size of the set.
func (p Present) Count() (n int) {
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
	entry   func(member, e int) tagged

	mu      sync.Mutex
	served  *tagged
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
	return &Sum{team: t, present: present, entry: func(member, e int) tagged { return shares[member].entries[e] }}
}

// Present returns who takes part. Do not change it.
func (s *Sum) Present() Present { return s.present }

// For returns a member's result.
func (s *Sum) For(member int) Column {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.served == nil {
		s.served, s.results = new(tagged), map[int]Column{}
		for i := range s.team.Size() {
			if s.present.Has(i) {
				*s.served = s.served.add(s.entry(i, 0))
			}
		}
	}
	kind := s.team.Kind(member)
	if _, done := s.results[kind]; !done {
		s.results[kind] = s.weigh(member)
	}
	return s.results[kind]
}

func (s *Sum) weigh(member int) Column {
	block, weights := s.team.Block(member)
	entries := append(make([]tagged, 0, 1+len(block)), *s.served)
	for r, row := range block {
		var sum tagged
		for j, term := range row {
			if s.present.Has(term.Member) {
				x, weight := s.entry(term.Member, 1+term.Value), fromInt(weights[r][j])
				sum = sum.add(tagged{x.value.mul(weight), x.tag.mul(weight)})
			}
		}
		entries = append(entries, sum)
	}
	return Column{entries}
}

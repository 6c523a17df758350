package attacker

import (
	"bytes"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/veriloop/veriloop/shared/wire"
)

func init() {
	Register(Attack{"lie", "makes the named member of a team, or the first, add the strength to all that it shares", 1, lie{}})
	Register(Attack{"spoil", "makes the named member of a team, or the first, break the tags of its shares", 0, spoil{}})
}

// A memberStrategy comes from a member of a team. The cloud stays honest.
type memberStrategy interface {
	changeValues(values []float64, strength float64) // before they are masked
	changeShare(share *wire.Request)
}

type (
	lie   struct{ fromMember }
	spoil struct{ fromMember }

	// fromMember is embedded by each memberStrategy, and changes nothing.
	fromMember struct{ onlyTeam }
)

func (fromMember) TamperTeam(*TeamExchange)        {}
func (fromMember) changeValues([]float64, float64) {}
func (fromMember) changeShare(*wire.Request)       {}

func (lie) changeValues(values []float64, strength float64) { floats.AddConst(strength, values) }

func (spoil) changeShare(share *wire.Request) {
	const tags = 1
	for _, tag := range share.Columns[tags] {
		tag[len(tag)-1] ^= 1
	}
}

// FromMember reports whether a member of a team makes the attack, and not its cloud. Such
// an attack works only through [Attacker.Values] and [Attacker.Share].
func (a Attack) FromMember() bool {
	_, is := a.Strategy.(memberStrategy)
	return is
}

// playing returns the attack that the member with that id makes in a period, or nil.
func (a *Attacker) playing(id string, period uint64) (s memberStrategy, strength float64) {
	if p, planned := a.PlanFor(id); planned && period >= p.From {
		s, _ = attacks[p.Attack].Strategy.(memberStrategy)
		return s, p.Strength
	}
	return nil, 0
}

// Values returns what a member shares in place of its true values, in a period of its run.
func (a *Attacker) Values(id string, period uint64, values []float64) []float64 {
	if s, strength := a.playing(id, period); s != nil {
		values = slices.Clone(values)
		s.changeValues(values, strength)
	}
	return values
}

// Share returns what a member sends in place of its share, in a period of its run.
func (a *Attacker) Share(id string, period uint64, payload []byte) []byte {
	s, _ := a.playing(id, period)
	if s == nil {
		return payload
	}
	share, err := wire.ParseRequest(bytes.Clone(payload))
	if err != nil || len(share.Columns) != 2 {
		return payload
	}
	s.changeShare(&share)
	return share.Marshal()
}

package laws

import (
	"slices"

	"github.com/veriloop/veriloop/internal/files/formula"
	"github.com/veriloop/veriloop/internal/files/yamlfile"
	"github.com/veriloop/veriloop/internal/plan"
	"github.com/veriloop/veriloop/internal/scenario/values"
	"github.com/veriloop/veriloop/shared/masks"
)

// ShareLengths returns how many entries a member gives each of its named shares.
func ShareLengths(controller yamlfile.Node, setting Setting) map[string]int {
	s, lengths := reader{Setting: setting}, map[string]int{}
	f, _ := s.memberFormulas(controller)
	_, shares := s.readShare(controller.Get("share"), f)
	for _, share := range shares {
		lengths[share.Name] = share.Len
	}
	return lengths
}

// readShare reads a list, or else named shares. Among those, a number stretches to the
// length that the other members give it.
func (s *reader) readShare(n yamlfile.Node, f *values.Formulas) (list formula.List, shares []plan.Named) {
	if !n.IsMapping() {
		return f.Required(n, masks.MaxValues), nil
	}
	names := n.Names()
	if s.Team != nil && s.Team.Shares != nil {
		names = s.teamsOrder(n, names)
	}
	for _, name := range names {
		value := f.Required(n.Get(name), masks.MaxValues)
		length := s.ShareLengths[name]
		if s.Team != nil && len(shares) < len(s.Team.Shares) {
			length = s.Team.Shares[len(shares)].Len
		}
		if value.Len() == 1 {
			value = slices.Repeat(value, max(length, 1))
		}
		if length > 0 && value.Len() != length {
			n.Get(name).Failf("has %d entries, but another member's has %d", value.Len(), length)
		}
		shares = append(shares, plan.Named{Name: name, First: list.Len(), Len: value.Len()})
		list = append(list, value...)
		if list.Len() > masks.MaxValues {
			break
		}
	}
	if list.Len() < 1 || list.Len() > masks.MaxValues {
		n.Failf("must have 1 to %d values", masks.MaxValues)
	}
	return list, shares
}

// teamsOrder returns the names that the first member shares, which must be this one's too.
func (s *reader) teamsOrder(n yamlfile.Node, own []string) (names []string) {
	for _, share := range s.Team.Shares {
		names = append(names, share.Name)
	}
	if !slices.Equal(slices.Sorted(slices.Values(own)), slices.Sorted(slices.Values(names))) {
		n.Failf("has %v, and every member must share the names that the first does: %v", own, names)
	}
	return names
}

package check

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/veriloop/veriloop/internal/files/text"
	"github.com/veriloop/veriloop/internal/plan"
	"github.com/veriloop/veriloop/internal/scheme"
)

// A sharedValue is one value of one member. Both count from 0.
type sharedValue struct{ member, value int }

// disclosure says what a member learns of others from its own results.
func disclosure(s *plan.Plan) []Finding {
	const topic, mostNamed = "privacy", 3
	team := s.Team.Team
	var readers []string
	exposed := make([]bool, team.Size())
	var sparest absence
	mixes := map[int]mixing{} // by kind
	for i := range team.Size() {
		if _, known := mixes[team.Kind(i)]; !known {
			mixes[team.Kind(i)] = mixingOf(team, i)
		}
		mix := mixes[team.Kind(i)]
		if values := readable(team, i, mix.overlaps); values != nil {
			readers = append(readers, team.ID(i)+" reads "+nameValues(s.Team, values))
			for _, v := range values {
				exposed[v.member] = true
			}
		}
		a := absence{member: i, quorum: s.Robots[i].Team.Quorum, others: mix.fewestOthers(i)}
		if a.quorum < team.Size() && (sparest.quorum == 0 || a.left(team) < sparest.left(team)) {
			sparest = a
		}
	}
	findings := []Finding{{OK, topic, "with all present, no member can read another's value off one round's results"}}
	if readers != nil {
		findings[0] = findingf(Note, topic, "%s can read another's values off their own results: %s", text.Count(len(readers), "member"), readers[0])
		for _, reader := range readers[1:min(len(readers), mostNamed)] {
			findings[0].Text += "; " + reader
		}
		if len(readers) > mostNamed {
			findings[0].Text += "; and so on, which gives away values of " + nameMembers(team, exposed)
		}
	}
	if sparest.quorum > 0 && sparest.others > 0 {
		findings = append(findings, Finding{Note, topic, sparest.describe(team)})
	}
	return findings
}

// An absence is what a quorum below all does to the result of a member that mixes the fewest others.
type absence struct{ member, quorum, others int }

// left returns how few of those others a round may have. It is large if no result mixes any.
func (a absence) left(team *scheme.Team) int {
	if a.others == 0 {
		return math.MaxInt
	}
	return a.others - (team.Size() - a.quorum)
}

func (a absence) describe(team *scheme.Team) string {
	const comparing = "; and a value that changes slowly shows in the difference of a round with its member and one without"
	lead := fmt.Sprintf("the quorum of %d lets a round go on with %d absent, whom the cloud can choose: ", a.quorum, team.Size()-a.quorum)
	if a.left(team) > 1 {
		return fmt.Sprintf("%sa result of %s then mixes as few as %d others%s", lead, team.ID(a.member), a.left(team), comparing)
	}
	return fmt.Sprintf("%swith %d absent, a result of %s has only one other member in it%s", lead, a.others-1, team.ID(a.member), comparing)
}

// A mixing describes a block of weights.
type mixing struct {
	overlaps bool           // some value is in two of its rows
	members  []map[int]bool // in each row
}

func mixingOf(team *scheme.Team, member int) (m mixing) {
	block, steps := team.Block(member)
	seen := map[sharedValue]bool{}
	for r, row := range block {
		members := map[int]bool{}
		for j, term := range row {
			if steps[r][j] != 0 {
				v := sharedValue{term.Member, term.Value}
				m.overlaps = m.overlaps || seen[v]
				seen[v], members[term.Member] = true, true
			}
		}
		m.members = append(m.members, members)
	}
	return m
}

// fewestOthers returns the fewest other members in any row that has two or more, or 0.
func (m mixing) fewestOthers(member int) (fewest int) {
	for _, members := range m.members {
		others := len(members)
		if members[member] {
			others--
		}
		if others > 1 && (fewest == 0 || others < fewest) {
			fewest = others
		}
	}
	return fewest
}

// readable returns the values of others that follow from a member's results and its own
// values: those that stand alone in a row, once the rows are reduced.
func readable(team *scheme.Team, member int, overlaps bool) (found []sharedValue) {
	block, steps := team.Block(member)
	var values []sharedValue
	places, rows := map[sharedValue]int{}, make([][]float64, len(block))
	for r, row := range block {
		foreign := 0
		for j, term := range row {
			if term.Member == member || steps[r][j] == 0 {
				continue
			}
			v := sharedValue{term.Member, term.Value}
			if _, known := places[v]; !known {
				places[v], values = len(values), append(values, v)
			}
			rows[r] = append(rows[r], make([]float64, len(values)-len(rows[r]))...)
			rows[r][places[v]] = float64(steps[r][j])
			foreign++
			if foreign == 2 && !overlaps { // no other row can cancel either, so the rest do not matter
				break
			}
		}
	}
	for r := range rows {
		rows[r] = append(rows[r], make([]float64, len(values)-len(rows[r]))...)
	}
	for _, place := range isolated(rows) {
		found = append(found, values[place])
	}
	return found
}

// isolated reduces the rows, and returns the columns that are then alone in one, in order.
func isolated(rows [][]float64) (columns []int) {
	const negligible = 1e-12 // of a row's largest entry
	largest := func(row []float64) float64 { return floats.Norm(row, math.Inf(1)) }
	for _, row := range rows {
		if size := largest(row); size > 0 {
			floats.Scale(1/size, row)
		}
	}
	for r, row := range rows {
		size := largest(row)
		if size < negligible {
			continue
		}
		pivot := slices.IndexFunc(row, func(x float64) bool { return math.Abs(x) == size })
		floats.Scale(1/row[pivot], row)
		for other := range rows {
			if other != r && rows[other][pivot] != 0 {
				floats.AddScaled(rows[other], -rows[other][pivot], row)
			}
		}
	}
	matters := func(x float64) bool { return math.Abs(x) >= negligible }
	for _, row := range rows {
		if floats.Count(matters, row) == 1 {
			columns = append(columns, slices.IndexFunc(row, matters))
		}
	}
	slices.Sort(columns)
	return columns
}

func nameValues(team *plan.Team, values []sharedValue) string {
	slices.SortFunc(values, func(a, b sharedValue) int { return cmp.Or(a.member-b.member, a.value-b.value) })
	var names []string
	for len(values) > 0 {
		owner, name, count := team.ID(values[0].member), team.ValueName(values[0].value), 1
		whole := func(first, length int) bool { // all of these values of the owner come next
			return values[0].value == first && len(values) >= length && values[length-1] == sharedValue{values[0].member, first + length - 1}
		}
		for _, share := range team.Shares {
			if whole(share.First, share.Len) {
				name, count = share.Name, share.Len
			}
		}
		if all := team.Stage().Shape().Signals(); whole(0, all) && (team.Shares == nil || count < all) {
			names, values = append(names, "all that "+owner+" shares"), values[all:]
		} else {
			names, values = append(names, name+" of "+owner), values[count:]
		}
	}
	return some(names)
}

func nameMembers(team *scheme.Team, chosen []bool) string {
	if !slices.Contains(chosen, false) {
		return "every member"
	}
	var ids []string
	for i, is := range chosen {
		if is {
			ids = append(ids, team.ID(i))
		}
	}
	return some(ids)
}

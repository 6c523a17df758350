package laws

import (
	"cmp"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/veriloop/veriloop/internal/control/team"
	"github.com/veriloop/veriloop/internal/files/text"
	"github.com/veriloop/veriloop/internal/files/yamlfile"
	"github.com/veriloop/veriloop/internal/plan"
	"github.com/veriloop/veriloop/internal/scenario/values"
	"github.com/veriloop/veriloop/shared/masks"
)

// readTeam reads the matrix, unless that has been done for an earlier robot.
func (s *reader) readTeam(n yamlfile.Node, shared int, shares []plan.Named) {
	if n.Err() != nil {
		return
	}
	t := s.Team
	if t == nil {
		t = s.newTeam(n, shared, shares)
	}
	if n.Err() != nil {
		return
	}
	if shared != t.Stage().Shape().Signals() {
		n.Get("share").Failf("has %s, and every member must share as many as the first", text.Count(shared, "formula"))
	} else if !slices.Equal(shares, t.Shares) {
		n.Get("share").Failf("must be named for every member, or for none")
	}
	s.Team = new(*t)
	s.Team.Quorum = n.Get("quorum").Int(len(s.IDs), 1, len(s.IDs))
}

func (s *reader) newTeam(n yamlfile.Node, shared int, shares []plan.Named) *plan.Team {
	r := matrixReader{ids: s.IDs, shared: shared, team: &plan.Team{Shares: shares}}
	spec := masks.Spec{
		Name: n.Get("name").Text("team"), IDs: s.IDs, Period: s.Period, Effective: s.Effective, Values: shared, Blocks: r.readBlocks(n),
		Delta: readStep(s.crypto.Get("delta"), false), GainDelta: readStep(s.crypto.Get("gain_delta"), false),
	}
	if n.Err() != nil {
		return nil
	}
	var err error
	r.team.Team, err = masks.New(spec)
	n.Fail(err)
	if err == nil {
		s.reviewWeights(r.team)
	}
	return r.team
}

// A matrixReader reads how the cloud weighs the shares. It notes names and edges in the team.
type matrixReader struct {
	ids    []string
	shared int // values
	team   *plan.Team
}

func (r matrixReader) readBlocks(n yamlfile.Node) []masks.Block {
	weights, k, results := n.Get("weights"), n.Get("K"), n.Get("results")
	given := slices.DeleteFunc([]yamlfile.Node{weights, k, results}, func(n yamlfile.Node) bool { return !n.Present() })
	switch {
	case len(given) != 1:
		n.Failf("needs either weights or K, or else results\nhint: weights: all gives each member the sum of everyone's values")
		return nil
	case weights.Present():
		return r.blocksOf(weights, []team.Result{{Values: r.shared, Weights: r.readWeights(weights)}})
	case results.Present():
		return r.blocksOf(results, r.readResults(results))
	}
	rows, columns := plan.Unknown, len(r.ids)*r.shared
	blocks, err := masks.Matrix(values.ReadMatrix(k).Fit(&rows, &columns, "results × everyone's shared values"), len(r.ids), r.shared)
	k.Fail(err)
	return blocks
}

// blocksOf records an error at n, the key that gave the results.
func (r matrixReader) blocksOf(n yamlfile.Node, results []team.Result) []masks.Block {
	if n.Err() != nil {
		return nil
	}
	blocks, err := team.Blocks(len(r.ids), results)
	n.Fail(err)
	return blocks
}

func (r matrixReader) readResults(n yamlfile.Node) (results []team.Result) {
	first := 0
	for _, name := range n.Names() {
		at := n.Get(name).Required().Keys("of", "weights", "each")
		share := r.readOf(at.Get("of").Required())
		result := team.Result{FirstValue: share.First, Values: share.Len, Weights: r.readWeights(at.Get("weights")), Each: at.Get("each").Bool(false)}
		if result.Each && share.Len > 1 {
			at.Get("each").Failf("is for a number, and %s has %d entries\nhint: share each of them under a name of its own", share.Name, share.Len)
		}
		if n.Err() != nil {
			return nil
		}
		if result.Len() == 0 {
			at.Get("each").Failf("gives nothing, since no member has a neighbour")
		}
		results = append(results, result)
		r.team.NamedResults = append(r.team.NamedResults, plan.Named{Name: name, First: first, Len: result.Len()})
		first += result.Len()
		if first > masks.MaxValues {
			at.Failf("brings a member's results to %d values, and the limit is %d", first, masks.MaxValues)
		}
	}
	if results == nil {
		n.Failf("is empty")
	}
	return results
}

// readOf returns a named share, or v, or one entry of v.
func (r matrixReader) readOf(n yamlfile.Node) plan.Named {
	name := strings.TrimSpace(n.Text(""))
	var names []string
	for _, share := range r.team.Shares {
		if share.Name == name {
			return share
		}
		names = append(names, share.Name)
	}
	if name == "v" {
		return plan.Named{Name: name, Len: r.shared}
	}
	if i, err := strconv.Atoi(strings.TrimPrefix(name, "v")); err == nil && name[0] == 'v' && i >= 1 && i <= r.shared {
		return plan.Named{Name: name, First: i - 1, Len: 1}
	}
	n.Failf("no share is named %.60q%s\nhint: the shares are %s", name, text.Nearest(name, names), cmp.Or(strings.Join(names, ", "), "v1, v2 and so on"))
	return plan.Named{}
}

// readWeights returns all, if n is missing.
func (r matrixReader) readWeights(n yamlfile.Node) team.Weights {
	members := len(r.ids)
	switch {
	case n.IsMapping() && values.HasAny(n, "from"):
		return team.From(r.readFrom(n.Keys("from").Get("from")))
	case n.IsMapping() && values.HasAny(n, "edges"):
		edges := r.readEdges(n.Keys("edges").Get("edges"))
		r.noteEdges(edges)
		return team.Graph(members, edges)
	case n.IsMapping() && !values.HasAny(n, "file"):
		n.Keys("from", "edges", "file")
		n.Failf("needs from, edges or file")
		return nil
	case n.IsList() || n.IsMapping() || values.IsFileName(n):
		return team.Matrix(values.ReadMatrix(n).Fit(&members, &members, "members × members"))
	}
	named := map[string]func(members int) team.Weights{"all": team.All, "ring": team.Ring, "chain": team.Chain, "before": team.Before}
	return named[n.Choice("all", "ring", "chain", "before")](members)
}

// readMember returns a member's place, from 0.
func (r matrixReader) readMember(n yamlfile.Node) int {
	id := n.Required().Text("")
	i := slices.Index(r.ids, id)
	if i < 0 && n.Err() == nil {
		n.Failf("the team has no member %.60q%s", id, text.Nearest(id, r.ids))
	}
	return i
}

func (r matrixReader) readFrom(n yamlfile.Node) (members []int) {
	for _, item := range n.Items() {
		member := r.readMember(item)
		if slices.Contains(members, member) {
			item.Failf("has %s twice", item.Text(""))
		}
		if n.Err() != nil {
			return nil
		}
		members = append(members, member)
	}
	if members == nil {
		n.Failf("is empty")
	}
	return members
}

func (r matrixReader) readEdges(n yamlfile.Node) (edges []team.Edge) {
	seen := map[[2]int]bool{}
	for _, item := range n.Items() {
		parts := item.Items()
		if len(parts) < 2 || len(parts) > 3 {
			item.Failf("an edge is two members, and perhaps a weight\nhint: write edges: [[a, b], [b, c, 0.5]]")
			return nil
		}
		a, b := r.readMember(parts[0]), r.readMember(parts[1])
		edge := team.Edge{Ends: [2]int{min(a, b), max(a, b)}, Weight: 1}
		if len(parts) == 3 {
			edge.Weight = parts[2].Required().Float(0)
		}
		switch {
		case n.Err() != nil:
			return nil
		case a == b:
			item.Failf("joins %s to itself", r.ids[a])
		case seen[edge.Ends]:
			item.Failf("joins %s and %s twice; an edge goes both ways", r.ids[a], r.ids[b])
		}
		edges, seen[edge.Ends] = append(edges, edge), true
	}
	if edges == nil {
		n.Failf("is empty")
	}
	return edges
}

func (r matrixReader) noteEdges(edges []team.Edge) {
	for _, e := range edges {
		r.team.Edges = append(r.team.Edges, e.Ends)
	}
	slices.SortFunc(r.team.Edges, func(a, b [2]int) int { return slices.Compare(a[:], b[:]) })
	r.team.Edges = slices.Compact(r.team.Edges)
}

// reviewWeights warns of the first weight that quantising changes much.
func (s *reader) reviewWeights(t *plan.Team) {
	_, step := t.Stage().Deltas()
	for member, kinds := 0, 0; member < t.Size(); member++ {
		if t.Kind(member) < kinds {
			continue
		}
		kinds++
		block, steps := t.Block(member)
		for r, row := range block {
			for j, term := range row {
				if got := float64(steps[r][j]) * step; math.Abs(got-term.Weight) > max(tolerableGainError*math.Abs(term.Weight), 1e-12) {
					s.Warnf("gain_delta %v changes the team's weight %.6g to %.6g, from %s of %s to %s of %s",
						step, term.Weight, got, t.ValueName(term.Value), t.ID(term.Member), t.ResultName(r), t.ID(member))
					return
				}
			}
		}
	}
}

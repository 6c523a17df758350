package team

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/graph/simple"
	"gonum.org/v1/gonum/graph/topo"
	"gonum.org/v1/gonum/mat"

	"github.com/veriloop/veriloop/internal/control/matrix"
	"github.com/veriloop/veriloop/shared/masks"
)

// mostModeWork bounds the sum of the cubes of the orders of the matrices whose
// eigenvalues are computed.
const mostModeWork = 500 * 500 * 500

var errNoEigenvalues = errors.New("the eigenvalues do not converge")

// A linearTeam is the members' own loops, and the weights that couple them.
type linearTeam struct {
	team      *masks.Team
	nodes     []Node
	quantised bool // its weights
}

// Modes returns the eigenvalues of a team's closed loop, given each member's Node.
// The error says why they are not known.
func Modes(team *masks.Team, nodes []Node, quantised bool) ([]complex128, error) {
	c := linearTeam{team, nodes, quantised}
	if c.isCircular() {
		return c.circularModes()
	}
	return c.groupModes()
}

// terms calls f for each weight of a member that is not zero.
func (c linearTeam) terms(member int, f func(result int, term masks.Term)) {
	block, steps := c.team.Block(member)
	_, step := c.team.Stage().Deltas()
	for r, row := range block {
		for j, term := range row {
			if c.quantised {
				term.Weight = float64(steps[r][j]) * step
			}
			if term.Weight != 0 {
				f(r, term)
			}
		}
	}
}

// isCircular reports whether the team looks the same from each member, as members
// that are alike do on a ring, or under weights: all.
func (c linearTeam) isCircular() bool {
	const alike = 1e-13 // params that are only offsets leave a trace in the gains
	first, members := c.nodes[0], len(c.nodes)
	values := first.c.RawMatrix().Rows
	place := func(result, distance, value int) int { return (result*members+distance)*values + value }
	weights, count := map[int]float64{}, 0
	c.terms(0, func(r int, term masks.Term) {
		weights[place(r, term.Member, term.Value)] = term.Weight
		count++
	})
	for i, n := range c.nodes {
		if !mat.EqualApprox(n.a, first.a, alike) || !mat.EqualApprox(n.b, first.b, alike) || !mat.EqualApprox(n.c, first.c, alike) {
			return false
		}
		if i > 1 && c.team.Kind(i) == c.team.Kind(0) && c.team.Kind(1) == c.team.Kind(0) {
			continue // one turn has left this block as it was, so any number do
		}
		same, own := true, 0
		c.terms(i, func(r int, term masks.Term) {
			same = same && weights[place(r, (term.Member-i+members)%members, term.Value)] == term.Weight
			own++
		})
		if !same || own != count {
			return false
		}
	}
	return true
}

// circularModes takes each wave around the circle by itself: it keeps its shape, so it
// has the modes of a single Node under complex weights.
func (c linearTeam) circularModes() (modes []complex128, err error) {
	node, members := c.nodes[0], len(c.nodes)
	n, values := node.order(), node.c.RawMatrix().Rows
	if float64(members)*4*math.Pow(float64(n), 3) > mostModeWork {
		return nil, tooLarge(members * n)
	}
	sines, cosines := make([]float64, members), make([]float64, members)
	for i := range members {
		sines[i], cosines[i] = math.Sincos(2 * math.Pi * float64(i) / float64(members))
	}
	for wave := 0; 2*wave <= members; wave++ {
		re, im := matrix.Zeros(c.team.Results(), values), matrix.Zeros(c.team.Results(), values)
		c.terms(0, func(r int, term masks.Term) {
			re[r][term.Value] += term.Weight * cosines[wave*term.Member%members]
			im[r][term.Value] += term.Weight * sines[wave*term.Member%members]
		})
		loop := matrix.Sum(node.a, matrix.Product(node.b, matrix.Stack(re), node.c))
		if 2*wave%members != 0 { // this real matrix has the modes of the wave and of its mirror image
			turning := matrix.Product(node.b, matrix.Stack(im), node.c)
			var upper, lower mat.Dense
			upper.Augment(loop, matrix.Scaled(-1, turning))
			lower.Augment(turning, loop)
			loop = matrix.Stack(matrix.Rows(&upper), matrix.Rows(&lower))
		}
		if modes, err = appendModes(modes, loop); err != nil {
			return nil, err
		}
	}
	return modes, nil
}

// groupModes takes each group of members that all affect one another by itself. Along
// a chain a mode comes again for each member, and one large matrix would scatter those
// far enough to leave the unit circle.
func (c linearTeam) groupModes() (modes []complex128, err error) {
	const mostLinks = 1 << 19
	links, count, states := simple.NewDirectedGraph(), 0, 0
	for i, n := range c.nodes {
		links.AddNode(simple.Node(i))
		states += n.order()
	}
	for i := 0; i < len(c.nodes) && count <= mostLinks; i++ {
		c.terms(i, func(_ int, term masks.Term) {
			if term.Member != i && !links.HasEdgeFromTo(int64(term.Member), int64(i)) {
				links.SetEdge(simple.Edge{F: simple.Node(term.Member), T: simple.Node(i)})
				count++
			}
		})
	}
	if count > mostLinks {
		return nil, tooLarge(states)
	}
	work := 0.0
	for _, component := range topo.TarjanSCC(links) {
		var group []int
		order := 0
		for _, node := range component {
			group, order = append(group, int(node.ID())), order+c.nodes[node.ID()].order()
		}
		work += math.Pow(float64(order), 3)
		if work > mostModeWork {
			return nil, tooLarge(states)
		}
		slices.Sort(group) // so that rounding is the same each time
		if modes, err = appendModes(modes, c.loop(group, order)); err != nil {
			return nil, err
		}
	}
	return modes, nil
}

// loop returns the closed loop of some members, who have so many states in all.
func (c linearTeam) loop(group []int, order int) *mat.Dense {
	starts, next := map[int]int{}, 0
	for _, i := range group {
		starts[i], next = next, next+c.nodes[i].order()
	}
	var rows [][]float64
	for _, i := range group {
		node, z := c.nodes[i], matrix.Zeros(c.team.Results(), order)
		c.terms(i, func(r int, term masks.Term) {
			if start, inside := starts[term.Member]; inside {
				for j, gain := range c.nodes[term.Member].c.RawRowView(term.Value) {
					z[r][start+j] += term.Weight * gain
				}
			}
		})
		own := matrix.Product(node.b, matrix.Stack(z))
		diagonal := matrix.Columns(own, starts[i], node.order())
		diagonal.Add(diagonal, node.a)
		rows = append(rows, matrix.Rows(own)...)
	}
	return matrix.Stack(rows)
}

func appendModes(modes []complex128, m *mat.Dense) ([]complex128, error) {
	values, ok := matrix.Eigenvalues(m)
	if !ok {
		return nil, errNoEigenvalues
	}
	return append(modes, values...), nil
}

func tooLarge(states int) error {
	return fmt.Errorf("the team has %d states, too many of which affect one another", states)
}

package scenario

import (
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/veriloop/veriloop/internal/files/formula"
	"github.com/veriloop/veriloop/internal/files/table"
	"github.com/veriloop/veriloop/internal/files/text"
	"github.com/veriloop/veriloop/internal/files/yamlfile"
	"github.com/veriloop/veriloop/internal/plan"
	"github.com/veriloop/veriloop/internal/scenario/laws"
	"github.com/veriloop/veriloop/internal/scenario/values"
	"github.com/veriloop/veriloop/shared/masks"
	"github.com/veriloop/veriloop/shared/wire"
)

// MaxRobots is the most that a scenario may name.
const MaxRobots = masks.MaxMembers

// A robotEntry is what the key robots says of one.
type robotEntry struct {
	id     string
	keys   yamlfile.Node     // merged into the scenario
	params formula.Constants // from a table
}

// read returns the plan of all the scenario's robots.
func read(name string, root yamlfile.Node) (*plan.Plan, error) {
	root.CheckVersion()
	entries := readEntries(root.Get("robots"))
	p := &plan.Plan{Name: name, Source: root}
	for _, e := range entries {
		p.IDs = append(p.IDs, e.id)
		p.Differ = p.Differ || e.keys.Present() || e.params != nil
	}
	if entries == nil {
		entries = []robotEntry{{id: plan.NumberedIDs(1)[0]}}
	}
	for i, e := range entries {
		if i > 0 && !p.Differ {
			p.Robots = append(p.Robots, p.Robots[0].Named(e.id))
			continue
		}
		r, err := readRobot(p, e)
		if err != nil && p.Differ {
			return nil, fmt.Errorf("for the robot %s: %w", e.id, err)
		} else if err != nil {
			return nil, err
		}
		p.Robots, p.Team = append(p.Robots, r), r.Team // whose matrix is so read only once
	}
	typical := p.Representative()
	p.Period, p.Team, p.Warnings = typical.Period, typical.Team, allWarnings(p.Distinct())
	p.Clouds = root.Get("clouds").Int(1, 1, MaxClouds)
	p.Files, _ = root.Notes()
	if err := root.Err(); err != nil {
		return nil, err
	}
	return p, nil
}

// allWarnings names the first robot with each warning, unless that is the first of all.
func allWarnings(robots []*plan.Robot) (all []string) {
	const most = 20
	seen := map[string]bool{}
	for i, r := range robots {
		for _, w := range r.Warnings {
			if seen[w] || len(all) >= most {
				continue
			}
			seen[w] = true
			if i > 0 {
				w = fmt.Sprintf("for the robot %s, %s", r.ID, w)
			}
			all = append(all, w)
		}
	}
	return all
}

func readEntries(n yamlfile.Node) (entries []robotEntry) {
	switch {
	case !n.Present():
		return nil
	case n.IsMapping():
		for _, id := range n.Names() {
			entries = append(entries, robotEntry{id: id, keys: n.Get(id)})
		}
	case n.IsList():
		for _, id := range n.Texts() {
			entries = append(entries, robotEntry{id: id})
		}
	case values.IsFileName(n):
		entries = readRobotTable(n)
	default:
		for _, id := range plan.NumberedIDs(n.Int(1, 1, MaxRobots)) {
			entries = append(entries, robotEntry{id: id})
		}
	}
	if len(entries) < 1 || len(entries) > MaxRobots {
		n.Failf("has %d robots, and must have 1 to %d", len(entries), MaxRobots)
	}
	seen := map[string]string{}
	for _, e := range entries {
		n.Fail(wire.CheckID(e.id))
		folded := strings.ToLower(e.id) // each names a file
		if other, taken := seen[folded]; taken {
			n.Failf("the ids %s and %s are the same, but for capitals at most", other, e.id)
		}
		seen[folded] = e.id
	}
	if n.Err() != nil {
		return nil
	}
	return entries
}

func readRobotTable(n yamlfile.Node) (entries []robotEntry) {
	roster, err := table.ReadRoster(n.Path())
	n.Fail(err)
	for _, column := range roster.Columns {
		n.Fail(checkParam(column))
	}
	for i, id := range roster.IDs {
		e := robotEntry{id: id, params: formula.Constants{}}
		for j, column := range roster.Columns {
			e.params[column] = roster.Rows[i][j]
		}
		entries = append(entries, e)
	}
	n.Notef("%d robots, with the params %s", len(entries), strings.Join(roster.Columns, ", "))
	return entries
}

var variable = regexp.MustCompile(`^(t|members|present|served|(xc|[aeruvxyz])[1-9]\d*)$`)

func checkParam(name string) error {
	if variable.MatchString(name) {
		return fmt.Errorf("%s is a variable of formulas, so it cannot be a param\nhint: choose another name", name)
	}
	return formula.CheckName(name)
}

// readParams reads n, which has the robot's own keys merged into those that all share.
func (s *reader) readParams(n, common yamlfile.Node, e robotEntry) {
	s.params = formula.Constants{}
	for _, name := range n.Names() {
		n.Get(name).Fail(checkParam(name))
		s.params[name] = n.Get(name).Required().Float(0)
	}
	shared, own := common.Names(), slices.Sorted(maps.Keys(e.params))
	if e.keys.Present() {
		own = e.keys.Get("params").Names()
	}
	maps.Copy(s.params, e.params)

	// A misspelt name would leave the shared value in force, with no error.
	unset := slices.DeleteFunc(slices.Clone(shared), func(name string) bool { return slices.Contains(own, name) })
	for _, name := range own {
		if slices.Contains(shared, name) {
			continue
		}
		same := slices.IndexFunc(unset, func(other string) bool { return strings.EqualFold(other, name) })
		if same >= 0 && e.params != nil { // spreadsheets capitalise headers
			s.params[unset[same]] = s.params[name]
		} else if hint := text.Nearest(name, unset); hint != "" && len(name) > shortName {
			s.warnings.Warnf("the param %s is not among the shared ones%s", name, hint)
		}
	}
}

// shortName is the length up to which two names, such as dx and dy, are near by chance.
const shortName = 2

// merge returns the scenario's keys as one robot changes them.
func (e robotEntry) merge(root yamlfile.Node) yamlfile.Node {
	if !e.keys.Present() {
		return root
	}
	shared := map[string][]string{"": {"version", "period", "robots", "clouds", "totals"}}
	if root.Get("controller").Get("type").Is(laws.TeamType) {
		shared["controller"], shared["crypto"] = []string{"type", "name", "weights", "K", "gather"}, []string{"delta", "gain_delta"}
	} else if n := e.keys.Get("controller").Get("type"); n.Is(laws.TeamType) {
		n.Failf("a team is all the robots of a scenario, so give its law at the top level")
	}
	for section, keys := range shared {
		n := e.keys
		if section != "" {
			n = n.Get(section)
		}
		for _, key := range keys {
			if slices.Contains(n.Names(), key) {
				n.Get(key).Failf("is the same for all robots, so one cannot change it")
			}
		}
	}
	merged := root.Merge(e.keys)
	for own, other := range replacedKey {
		if e.keys.Get(own).Present() && !e.keys.Get(other).Present() {
			merged, _ = merged.Set(other + "=") // any error stays with the file
		}
	}
	return merged
}

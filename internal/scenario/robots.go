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

// NumberedIDs returns r1 to rN.
func NumberedIDs(n int) []string { return formula.Numbered("r", n) }

// read returns the scenario of the first robot, with those of the others inside it.
// If some plants are real, it is that of one of them, so that it takes the safe side.
func read(name string, root yamlfile.Node) (*Scenario, error) {
	root.CheckVersion()
	entries := readEntries(root.Get("robots"))
	base := Scenario{Name: name, source: root}
	for _, e := range entries {
		base.IDs = append(base.IDs, e.id)
	}
	if !slices.ContainsFunc(entries, func(e robotEntry) bool { return e.keys.Present() || e.params != nil }) {
		return readRobot(base, root, robotEntry{})
	}
	variants := make([]*Scenario, len(entries))
	for i, e := range entries {
		var err error
		if variants[i], err = readRobot(base, root, e); err != nil {
			return nil, fmt.Errorf("for the robot %s: %w", e.id, err)
		}
		base.Team = variants[0].Team // its matrix is read once
	}
	s := *slices.MaxFunc(variants, func(a, b *Scenario) int { return a.Plant.risk() - b.Plant.risk() })
	s.variants, s.Files, s.Warnings = variants, variants[len(variants)-1].Files, allWarnings(base.IDs, variants)
	return &s, nil
}

func (p Plant) risk() int {
	switch {
	case p.Device():
		return 2
	case !p.Simulated():
		return 1
	}
	return 0
}

// allWarnings names the first robot with each warning, unless that is the first of all.
func allWarnings(ids []string, variants []*Scenario) (all []string) {
	const most = 20
	seen := map[string]bool{}
	for i, v := range variants {
		for _, w := range v.Warnings {
			if seen[w] || len(all) >= most {
				continue
			}
			seen[w] = true
			if i > 0 {
				w = fmt.Sprintf("for the robot %s, %s", ids[i], w)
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
	case isFileName(n):
		entries = readRoster(n)
	default:
		for _, id := range NumberedIDs(n.Int(1, 1, MaxRobots)) {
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

func readRoster(n yamlfile.Node) (entries []robotEntry) {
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
func (s *Scenario) readParams(n yamlfile.Node, e robotEntry) {
	s.params = formula.Constants{}
	for _, name := range n.Names() {
		n.Get(name).Fail(checkParam(name))
		s.params[name] = n.Get(name).Required().Float(0)
	}
	shared, own := s.source.Get("params").Names(), slices.Sorted(maps.Keys(e.params))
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
			s.warnf("the param %s is not among the shared ones%s", name, hint)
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
	if root.Get("controller").Get("type").Is(teamType().name) {
		shared["controller"], shared["crypto"] = []string{"type", "name", "weights", "K", "gather"}, []string{"delta", "gain_delta"}
	} else if n := e.keys.Get("controller").Get("type"); n.Is(teamType().name) {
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

// Robots returns the ids of the scenario's robots: r1 alone, if it names none.
func (s *Scenario) Robots() []string {
	if s.IDs == nil {
		return NumberedIDs(1)
	}
	return slices.Clone(s.IDs)
}

// Differ reports whether the robots have keys or params of their own.
func (s *Scenario) Differ() bool { return s.variants != nil }

// For returns the scenario of one robot. Unless the robots differ or are a team, any id will do.
func (s *Scenario) For(id string) (*Scenario, error) {
	own := *s
	if !s.Differ() && s.Team == nil {
		return &own, nil
	}
	i := slices.Index(s.IDs, id)
	if i < 0 {
		return nil, fmt.Errorf("%s has no robot %s%s\nhint: its %d robots are %.120s", s.Name, id, text.Nearest(id, s.IDs), len(s.IDs), strings.Join(s.IDs, ", "))
	}
	if s.Differ() {
		own = *s.variants[i]
		own.Experiment.Seed, own.Experiment.Lockstep = s.Experiment.Seed, s.Experiment.Lockstep
	}
	return &own, nil
}

// Each returns the scenario of each robot, or one for all if they do not differ.
func (s *Scenario) Each() []*Scenario {
	if !s.Differ() {
		return []*Scenario{s}
	}
	each := make([]*Scenario, len(s.IDs))
	for i, id := range s.IDs {
		each[i], _ = s.For(id) // it is one of them
	}
	return each
}

// SharesDevice reports whether two of so many robots would drive one real machine.
func (s *Scenario) SharesDevice(robots int) bool {
	if !s.Differ() {
		return robots > 1 && s.Plant.Device()
	}
	sharing := slices.DeleteFunc(s.Each(), func(v *Scenario) bool { return !v.Plant.Device() || v.ownPlant })
	return len(sharing) > 1
}

// Ends reports whether every robot has steps or a duration.
func (s *Scenario) Ends() bool {
	return !slices.ContainsFunc(s.Each(), func(own *Scenario) bool { return own.Length() == 0 })
}

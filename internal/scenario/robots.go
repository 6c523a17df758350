package scenario

import (
	"fmt"
	"slices"
	"strings"

	"github.com/veriloop/veriloop/internal/files/formula"
	"github.com/veriloop/veriloop/internal/files/yamlfile"
	"github.com/veriloop/veriloop/internal/plan"
	"github.com/veriloop/veriloop/internal/scenario/laws"
	"github.com/veriloop/veriloop/shared/masks"
	"github.com/veriloop/veriloop/shared/wire"
)

// MaxRobots is the most that a scenario may name.
const MaxRobots = masks.MaxMembers

// A robotEntry is what the key robots says of one.
type robotEntry struct {
	id   string
	keys yamlfile.Node // merged into the scenario
	seat int           // from 1

	// These are from a table.
	params      formula.Params
	textColumns map[string]error
}

// read returns the plan of all the scenario's robots.
func read(name string, root yamlfile.Node) (*plan.Plan, error) {
	root.CheckVersion()
	entries := readEntries(root.Get("robots"), root.Get("params"))
	p := &plan.Plan{Name: name, Source: root, Effective: readEffective(root.Get("effective"))}
	for i, e := range entries {
		entries[i].seat = i + 1
		p.IDs = append(p.IDs, e.id)
		p.OwnKeys = p.OwnKeys || e.keys.Present() || e.params != nil
	}
	p.Differ = p.OwnKeys
	if common := root.Base().Get("robots"); common.IsMapping() && !isRobotTable(common) {
		p.BaseIDs = common.Names()
	}
	if entries == nil {
		entries = []robotEntry{{id: plan.NumberedIDs(1)[0]}}
	}
	l := loader{plan: p, params: paramCache{}}
	p.World = l.readWorld(root.Get("world"), entries)
	if p.World != nil && root.Err() != nil {
		return nil, root.Err()
	}
	if err := l.readRobots(entries); err != nil {
		return nil, err
	}
	p.Metrics = l.readMetrics(root.Get("metrics"), entries)
	connectWorld(root.Get("world"), p)
	typical := p.Representative()
	p.Period, p.Team, p.Warnings = typical.Period, typical.Team, allWarnings(p.Distinct())
	p.Clouds = root.Get("clouds").Int(1, 1, MaxClouds)
	if clouds := root.Get("clouds"); clouds.Present() { // members in processes of their own need none
		clouds.Fail(p.CheckClouds())
	}
	files, warnings := root.Notes()
	p.Files = files
	for _, w := range warnings { // those of the metrics, which no robot has
		if strings.HasPrefix(w, "metrics:") {
			p.Warnings = append(p.Warnings, w)
		}
	}
	if err := root.Err(); err != nil {
		return nil, err
	}
	return p, nil
}

// readRobots adds each robot to the plan. Robots that are alike are read only once.
func (l *loader) readRobots(entries []robotEntry) error {
	p := l.plan
	if err := l.findShareLengths(entries); err != nil {
		return err
	}
	for i, e := range entries {
		if i > 0 && !p.Differ {
			p.Robots = append(p.Robots, p.Robots[0].Named(e.id))
			continue
		}
		r, err := l.readRobot(e)
		if err != nil && (p.OwnKeys || i > 0) {
			return fmt.Errorf("for the robot %s: %w", e.id, err)
		} else if err != nil {
			return err
		}
		p.Robots, p.Team = append(p.Robots, r), r.Team // whose matrix is so read only once
		p.Differ = p.Differ || r.UsesSeat || (r.Plant.Part != nil && len(entries) > 1)
	}
	return nil
}

// findShareLengths looks ahead at the members that give named shares of their own. One
// may share a vector where the others share a number, which then stretches to fit.
func (l *loader) findShareLengths(entries []robotEntry) error {
	hasOwn := func(e robotEntry) bool { return e.keys.Present() && e.keys.Get("controller").Get("share").IsMapping() }
	if !slices.ContainsFunc(entries, hasOwn) {
		return nil
	}
	lengths, usual := map[string]int{}, slices.IndexFunc(entries, func(e robotEntry) bool { return !hasOwn(e) })
	for i, e := range entries {
		if i != usual && !hasOwn(e) {
			continue
		}
		s, root := l.readSignals(e)
		if root.Err() == nil {
			for name, length := range laws.ShareLengths(root.Get("controller"), s.setting()) {
				lengths[name] = max(lengths[name], length)
			}
		}
		if err := root.Err(); err != nil {
			return fmt.Errorf("for the robot %s: %w", e.id, err)
		}
	}
	l.shareLengths = lengths
	return nil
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

func readEntries(n, params yamlfile.Node) (entries []robotEntry) {
	switch {
	case !n.Present():
		return nil
	case isRobotTable(n):
		entries = readRobotTable(n, params)
	case n.IsMapping():
		for _, id := range n.Names() {
			entries = append(entries, robotEntry{id: id, keys: n.Get(id)})
		}
	case n.IsList():
		for _, id := range n.Texts() {
			entries = append(entries, robotEntry{id: id})
		}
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

// merge returns the scenario's keys as one robot changes them.
func (e robotEntry) merge(root yamlfile.Node) yamlfile.Node {
	if !e.keys.Present() {
		return root
	}
	shared := map[string][]string{"": {"version", "base", "effective", "period", "robots", "clouds", "totals", "world", "metrics"}}
	if root.Get("controller").Get("type").Is(laws.TeamType) {
		shared["controller"], shared["crypto"] = []string{"type", "name", "weights", "K", "results", "gather"}, []string{"delta", "gain_delta", "split"}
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

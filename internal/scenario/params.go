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
	"github.com/veriloop/veriloop/internal/scenario/values"
)

// shortName is the length up to which two names, such as dx and dy, are near by chance.
const shortName = 2

var signalEntry = regexp.MustCompile(`^(xc|[aeruvxyz])[1-9]\d*$`)

func checkParam(name string) error {
	if signalEntry.MatchString(name) {
		return fmt.Errorf("%s is a variable of formulas, so it cannot be a param\nhint: choose another name", name)
	}
	return values.CheckOwnName(name)
}

// A paramCache lets all robots share a param that they do not change, so that a long
// list or a file is read and kept only once.
type paramCache map[yamlfile.Node][]float64

func (c paramCache) read(n yamlfile.Node) []float64 {
	if !n.IsList() && !n.IsMapping() && !values.IsFileName(n) {
		return []float64{n.Required().Float(0)}
	}
	if c[n] == nil {
		c[n] = values.Vector(n, plan.Unknown)
	}
	if len(c[n]) < 1 || len(c[n]) > formula.MaxEntries {
		n.Failf("has %d values, and must have 1 to %d", len(c[n]), formula.MaxEntries)
	}
	return c[n]
}

// readParams reads n, which has the robot's own keys merged into those that all share.
func (s *reader) readParams(n, common yamlfile.Node) {
	e := s.entry
	s.params, s.aliases = formula.Params{}, map[string]float64{}
	for _, name := range n.Names() {
		n.Get(name).Fail(checkParam(name))
		s.params[name] = s.loader.params.read(n.Get(name))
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
	for name, value := range e.params {
		if lower := strings.ToLower(name); s.params[lower] == nil && checkParam(lower) == nil {
			s.aliases[lower] = value[0]
		}
	}
}

// isRobotTable tells a file, or its long form, from robots that are named file and id.
func isRobotTable(n yamlfile.Node) bool {
	if !n.IsMapping() {
		return n.Present() && values.IsFileName(n)
	}
	return n.Get("file").Present() && !n.Get("file").IsMapping()
}

// readRobotTable returns a robot for each row. The shared params are those of the top level.
func readRobotTable(n, sharedParams yamlfile.Node) (entries []robotEntry) {
	file, idColumn := n, "id"
	if n.IsMapping() {
		if slices.ContainsFunc(n.Names(), func(name string) bool { return n.Get(name).IsMapping() }) {
			n.Failf("is a table, and so has no keys for one robot\nhint: give a param in a column of the table, and an owner's plant at the top level")
		}
		file, idColumn = n.Keys("file", "id").Get("file"), n.Get("id").Text(idColumn)
	}
	robots, err := table.ReadRobots(file.Path(), idColumn)
	n.Fail(err)
	textColumns := map[string]error{}
	for _, id := range robots.IDs {
		entries = append(entries, robotEntry{id: id, params: formula.Params{}, textColumns: textColumns})
	}
	var used, leftOut []string
	for _, c := range robots.Columns {
		isShared := slices.ContainsFunc(sharedParams.Names(), func(name string) bool { return strings.EqualFold(name, c.Name) })
		switch {
		case c.Err != nil && isShared: // or the shared value would stay in force
			n.Failf("%w\nhint: a column of params must have a number in every row", c.Err)
		case c.Err != nil:
			textColumns[c.Name], textColumns[strings.ToLower(c.Name)] = c.Err, c.Err
			leftOut = append(leftOut, text.Line(c.Name))
		case !formula.IsIdentifier(c.Name):
			leftOut = append(leftOut, text.Line(c.Name))
		default:
			n.Fail(checkParam(c.Name))
			for i, e := range entries {
				e.params[c.Name] = c.Values[i : i+1]
			}
			used = append(used, c.Name)
			if c.Scaled() {
				n.Warnf("%s is in %s, and a param is taken as it is", c.Name, c.Unit)
			}
		}
	}
	reading := fmt.Sprintf("%d robots, with the params %s", len(entries), strings.Join(used, ", "))
	if leftOut != nil {
		reading += fmt.Sprintf("; left out: %.200s", strings.Join(leftOut, ", "))
	}
	n.Notef("%s", reading)
	return entries
}

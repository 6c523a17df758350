package scenario

import (
	"crypto/sha256"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/veriloop/veriloop/internal/files/yamlfile"
)

// readEffective returns the zero time if n is missing. A time with no zone is refused,
// since machines that read it differently would switch an hour apart.
func readEffective(n yamlfile.Node) time.Time {
	if !n.Present() {
		return time.Time{}
	}
	written := strings.TrimSpace(n.Text(""))
	plain := strings.Replace(strings.ToUpper(written), " ", "T", 1)
	plain = strings.NewReplacer(" ", "", "UTC", "Z").Replace(plain)
	for _, clock := range []string{"15:04:05", "15:04"} {
		for _, zone := range []string{"Z07:00", "Z0700", "Z07"} {
			if t, err := time.Parse("2006-01-02T"+clock+zone, plain); err == nil && t.Year() >= 2000 && t.Year() < 2200 {
				return t.UTC()
			}
		}
	}
	n.Failf("%.60q is not a date of this century or the next, with a time and its zone\nhint: write 2027-01-05T14:00:00Z, or 2027-01-05T15:00:00+01:00", written)
	return time.Time{}
}

var word = regexp.MustCompile(`[\pL_][\pL\d_]*`)

// plantText returns a text that differs if the plant does: by its keys, by a param that
// its formulas name, or by a file that it has read. Only a simulation has formulas.
func (s *reader) plantText(n yamlfile.Node) string {
	keys := n.Canonical()
	named := word.FindAllString(keys, -1)
	var params []string
	for _, name := range slices.Sorted(maps.Keys(s.params)) {
		if s.Plant.Simulated && slices.ContainsFunc(named, func(w string) bool { return strings.EqualFold(w, name) }) {
			params = append(params, fmt.Sprint(name, s.params[name]))
		}
	}
	return fmt.Sprintf("%x", sha256.Sum256(fmt.Append(nil, keys, params, s.Plant.Model, s.Plant.X0)))
}

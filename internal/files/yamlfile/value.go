package yamlfile

import (
	"math"
	"slices"
	"strings"
	"time"

	"go.yaml.in/yaml/v3"

	"github.com/veriloop/veriloop/internal/files/formula"
	"github.com/veriloop/veriloop/internal/files/text"
)

// Each reader returns its argument if the node is missing or wrong.

// Text reads a single value.
func (n Node) Text(fallback string) string {
	if !n.Present() {
		return fallback
	}
	if n.node.Kind != yaml.ScalarNode {
		n.Failf("expected a single value")
		return fallback
	}
	return n.node.Value
}

// Texts reads a list of single values.
func (n Node) Texts() []string {
	var out []string
	for _, item := range n.Items() {
		out = append(out, item.Required().Text(""))
	}
	return out
}

// Is reports whether the node is that word.
func (n Node) Is(word string) bool {
	return n.Present() && n.node.Kind == yaml.ScalarNode && strings.EqualFold(n.node.Value, word)
}

// Choice reads one of the words, and defaults to the first.
func (n Node) Choice(words ...string) string {
	word := strings.ToLower(strings.TrimSpace(n.Text(words[0])))
	if !slices.Contains(words, word) {
		n.Failf("%.60q is not one of %s%s", word, strings.Join(words, ", "), text.Nearest(word, words))
		return words[0]
	}
	return word
}

// Bool reads true or false, in the spellings of YAML 1.1 too.
func (n Node) Bool(fallback bool) bool {
	if !n.Present() {
		return fallback
	}
	return slices.Contains([]string{"true", "yes", "on"}, n.Choice("false", "true", "no", "yes", "off", "on"))
}

// Float reads a finite number, or arithmetic such as 5/2.
func (n Node) Float(fallback float64) float64 {
	if !n.Present() {
		return fallback
	}
	s := strings.TrimSpace(n.Text(""))
	x, err := formula.Number(s)
	if err != nil {
		hint := ""
		if strings.Contains(s, ",") {
			hint = "\nhint: write decimals with a point"
		} else if strings.ContainsAny(s, " ;") {
			hint = "\nhint: separate numbers with commas, and write a matrix as [[1, 2], [3, 4]]"
		}
		n.Failf("%.60q %w%s", s, err, hint)
		return fallback
	}
	return x
}

// Positive reads a number above zero.
func (n Node) Positive(fallback float64) float64 {
	x := n.Float(fallback)
	if n.Present() && x <= 0 {
		n.Failf("must be positive, not %v", x)
		return fallback
	}
	return x
}

// Int reads a whole number from low to high.
func (n Node) Int(fallback, low, high int) int {
	x := n.Float(float64(fallback))
	if n.Present() && (x != math.Floor(x) || x < float64(low) || x > float64(high)) {
		n.Failf("must be a whole number from %d to %d, not %v", low, high, x)
		return fallback
	}
	return int(x)
}

// Duration reads seconds, or a time with a unit such as 150ms.
func (n Node) Duration(fallback time.Duration) time.Duration {
	const longest = 365 * 24 * time.Hour
	if !n.Present() {
		return fallback
	}
	s := strings.Join(strings.Fields(n.Text("")), "")
	d, err := time.ParseDuration(s)
	if seconds, notNumber := formula.Number(strings.TrimSuffix(s, "s")); notNumber == nil {
		d, err = time.Duration(math.Round(max(min(seconds, 2*longest.Seconds()), -1)*1e9)), nil
	}
	if err != nil || d < 0 || d > longest {
		n.Failf("%.60q is not a time from 0 to a year\nhint: write seconds, as in 0.15, or add a unit, as in 150ms", s)
		return fallback
	}
	return d
}

// CheckVersion fails unless the key "version" is missing or 1.
func (n Node) CheckVersion() Node {
	if v := n.Get("version"); v.Float(1) != 1 {
		v.Failf("%s is not supported: this release reads version 1", v.Text(""))
	}
	return n
}

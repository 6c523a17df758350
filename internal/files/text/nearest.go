package text

import (
	"fmt"
	"strings"

	"github.com/agnivade/levenshtein"
)

// Nearest returns `; the nearest is "x"`, for the end of a message, if the word is
// likely a slip for one of the known ones. If none is near, it returns nothing.
func Nearest(word string, known []string) string {
	const longest = 60
	word = strings.ToLower(word[:min(len(word), longest)])
	// A slip changes a third of a word at most, but two swapped letters count as two.
	best, least := "", len(word)/3+1
	if len(word) >= 4 {
		least = max(least, 3)
	}
	for _, k := range known {
		lower := strings.ToLower(k[:min(len(k), longest)])
		d := levenshtein.ComputeDistance(word, lower)
		if min(len(word), len(lower)) >= 3 && (strings.HasPrefix(lower, word) || strings.HasPrefix(word, lower)) {
			d = min(d, len(word)/3)
		}
		if d < least && (d < 2 || len(lower) >= 4) {
			best, least = k, d
		}
	}
	if best == "" {
		return ""
	}
	return fmt.Sprintf("; the nearest is %.60q", best)
}

package systest

import (
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/veriloop/veriloop/internal/scenario"
)

func pages() []string {
	return slices.Concat(must(filepath.Glob(inRepo("*.md"))), must(filepath.Glob(inRepo("docs/*.md"))), must(filepath.Glob(inRepo("docs/guides/*.md"))))
}

func TestEveryLinkInTheManualLeadsSomewhere(t *testing.T) {
	link, heading, punctuation := regexp.MustCompile(`\]\(([^):#]*)(?:#([^)]+))?\)`), regexp.MustCompile(`(?m)^#+ (.*)`), regexp.MustCompile(`[^\pL\d _-]`)
	for _, page := range pages() {
		for _, l := range link.FindAllStringSubmatch(string(must(os.ReadFile(page))), -1) {
			target := page
			if l[1] != "" {
				target = filepath.Join(filepath.Dir(page), l[1])
			}
			_, err := os.Stat(target)
			if err != nil || l[2] != "" && !slices.ContainsFunc(heading.FindAllStringSubmatch(string(must(os.ReadFile(target))), -1), func(h []string) bool {
				return strings.ReplaceAll(punctuation.ReplaceAllString(strings.ToLower(h[1]), ""), " ", "-") == l[2]
			}) {
				t.Errorf("%s: %s leads nowhere", filepath.Base(page), l[0])
			}
		}
	}
}

func TestEveryWholeScenarioInTheManualLoads(t *testing.T) {
	whole := 0
	for _, page := range pages() {
		for _, block := range regexp.MustCompile("(?s)```yaml\n(.*?)```").FindAllStringSubmatch(string(must(os.ReadFile(page))), -1) {
			if source := block[1]; strings.Contains(source, "period:") && strings.Contains(source, "controller:") {
				whole++
				if _, err := scenario.Load(writeFile(t, "s.yaml", source)); err != nil {
					t.Errorf("%s: %v\n%s", filepath.Base(page), err, source)
				}
			}
		}
	}
	if whole == 0 {
		t.Error("the manual has no scenario")
	}
}

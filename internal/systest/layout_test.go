package systest

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

const module = "github.com/veriloop/veriloop"

// layout is the table in docs/architecture.md: each folder, and which others it
// may import. A package belongs to the longest folder that contains it.
var layout = map[string][]string{
	"internal/files":     {},
	"internal/traffic":   {},
	"shared":             {"internal/files", "internal/traffic"},
	"internal/pilot":     {"shared"},
	"internal/scheme":    {"internal/files", "shared"},
	"internal/plan":      {"internal/files", "shared", "robot", "internal/control", "internal/scheme"},
	"internal/stability": {"shared", "robot", "internal/control", "internal/plan"},
	"internal/sim":       {"internal/files", "shared", "robot", "internal/control", "internal/plan", "internal/pilot", "internal/scheme"},
	"robot":              {"internal/files", "internal/traffic", "shared", "internal/pilot"},
	"cloud":              {"internal/files", "internal/traffic", "shared"},
	"broker":             {"internal/files", "internal/traffic", "shared"},
	"attacker":           {"internal/files", "shared", "cloud"},
	"internal/control":   {"internal/files", "shared"},
	"internal/route":     {"robot"},
	"internal/latch":     {"internal/files"},
	"internal/record":    {"internal/files", "shared", "robot"},
	"internal/scenario":  {"internal/files", "shared", "robot", "internal/control", "internal/route", "internal/scheme", "internal/plan"},
	"robot/scenario":     {"shared", "robot", "internal/plan", "internal/scenario", "internal/scheme", "internal/sim"},
	"internal/site":      {"internal/files", "shared", "robot", "broker", "internal/scheme"},
	"internal/fleet":     {"internal/files", "internal/control", "shared", "robot", "attacker", "internal/plan", "internal/stability", "internal/record", "internal/latch", "internal/site", "internal/scheme", "internal/sim"},
	"internal/results":   {"internal/files", "shared", "robot", "attacker", "internal/control", "internal/plan", "internal/record", "internal/site", "internal/fleet", "internal/scheme", "internal/sim"},
	"internal/lab":       {"internal/files", "shared", "robot", "cloud", "attacker", "internal/control", "internal/plan", "internal/stability", "internal/scenario", "internal/record", "internal/site", "internal/fleet", "internal/results", "internal/scheme", "internal/sim"},
	"internal/systest":   nil,
	"cmd/veriloop":       nil, // all
	"deployments":        nil,
}

// folderOf returns the row of the layout for one of our packages, or else "".
func folderOf(importPath string) (folder string) {
	for candidate := range layout {
		if strings.HasPrefix(importPath+"/", module+"/"+candidate+"/") && len(candidate) > len(folder) {
			folder = candidate
		}
	}
	return folder
}

func goList(format string, patterns ...string) string {
	return string(must(exec.Command("go", append([]string{"list", "-f", format}, patterns...)...).Output()))
}

func TestFoldersKeepTheImportRules(t *testing.T) {
	for line := range strings.Lines(goList(`{{.ImportPath}} {{join .Imports " "}}`, module+"/...")) {
		paths := strings.Fields(line)
		from := folderOf(paths[0])
		if from == "" {
			t.Errorf("%s is outside the layout", paths[0])
		}
		for _, path := range paths[1:] {
			to, allowed := folderOf(path), layout[from]
			if allowed != nil && ((to != "" && to != from && !slices.Contains(allowed, to)) || strings.HasPrefix(path, "go.uber.org/fx")) {
				t.Errorf("%s imports %s", paths[0], path)
			}
		}
	}
}

func TestARobotIsBuiltWithoutTheAttacker(t *testing.T) {
	imports := strings.Fields(goList(`{{join .Deps " "}}`, module+"/robot/..."))
	if !slices.Contains(imports, module+"/shared/law") || slices.Contains(imports, module+"/attacker") {
		t.Errorf("the robot's packages depend on %v", imports)
	}
}

func TestTheUntrustedSideNamesNoKey(t *testing.T) {
	key := regexp.MustCompile(`PrivateKey|SecretKey|TeamKey|masks\.(Key|GenerateKey|ParseKey|Secrets|Member)\b`)
	for _, dir := range []string{"cloud", "attacker", "broker"} {
		for _, file := range must(filepath.Glob(inRepo(dir + "/*.go"))) {
			if name := key.Find(must(os.ReadFile(file))); name != nil && !strings.HasSuffix(file, "_test.go") {
				t.Errorf("%s names %s", file, name)
			}
		}
	}
}

func TestFewPackagesNameAScheme(t *testing.T) {
	naming := regexp.MustCompile(`veriloop/shared/(paillier|bgv|masks)"|wire\.Scheme[A-Z]`)
	allowed := []string{"internal/scheme", "internal/control/precision", "internal/control/team", "internal/scenario", "internal/scenario/laws", "internal/scenario/values", "internal/site/inspect"}
	for line := range strings.Lines(goList(`{{.ImportPath}} {{join .GoFiles " "}}`, module+"/internal/...", module+"/cmd/...")) {
		words := strings.Fields(strings.TrimPrefix(line, module+"/"))
		for _, file := range words[1:] {
			source := must(os.ReadFile(inRepo(words[0] + "/" + file)))
			if naming.Match(source) && !slices.Contains(allowed, words[0]) {
				t.Errorf("%s/%s names a scheme, and should ask package scheme", words[0], file)
			}
		}
	}
}

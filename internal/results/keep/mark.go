package keep

import (
	"encoding/json"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/veriloop/veriloop/internal/files"
	"github.com/veriloop/veriloop/internal/files/text"
	"github.com/veriloop/veriloop/internal/record"
)

// markFile says which robot made a folder, and which files in it. Nothing is ever
// removed from a folder that has none.
const markFile = ".made-by.json"

type mark struct {
	Version int      `json:"version"`
	Robot   string   `json:"robot"`
	Folder  string   `json:"folder"` // its name: a folder that was renamed or copied is the user's
	Files   []string `json:"files"`  // besides its CSV
}

var (
	resultName = regexp.MustCompile(`^(summary\.json|report\.html|` + record.RerunFolder + `/.+)$`)
	partSuffix = regexp.MustCompile(`^\.\d{6,}\.csv$`)
)

// results lists the files in dir that a run of the robot writes, but for the parts
// of its CSV.
func results(dir, robot string) (names []string) {
	_ = fs.WalkDir(os.DirFS(dir), ".", func(name string, e fs.DirEntry, err error) error { // what cannot be listed stays
		isFigure := strings.HasPrefix(name, robot+"-") && strings.HasSuffix(name, ".svg") && !strings.Contains(name, "/")
		if err == nil && e.Type().IsRegular() && (isFigure || name == robot+".csv" || resultName.MatchString(name)) {
			names = append(names, name)
		}
		return nil
	})
	return names
}

func writeMark(dir, robot string) error {
	data, err := files.JSON(mark{1, robot, filepath.Base(dir), results(dir, robot)})
	if err != nil {
		return err
	}
	return files.Replace(filepath.Join(dir, markFile), data, files.Public)
}

// batchesOf returns what the robot made in dir, oldest first: each part of its
// CSV, and then the rest.
func batchesOf(dir, robot string) (batches []batch) {
	var m mark
	data, err := text.ReadBytes(filepath.Join(dir, markFile), 1<<20)
	if err != nil || json.Unmarshal(data, &m) != nil || m.Version != 1 || m.Robot != robot || m.Folder != filepath.Base(dir) {
		return nil
	}
	entries, _ := os.ReadDir(dir) // what cannot be listed stays
	for _, e := range entries {
		if suffix, ok := strings.CutPrefix(e.Name(), robot); ok && partSuffix.MatchString(suffix) && e.Type().IsRegular() {
			batches = append(batches, newBatch(dir, e.Name()))
		}
	}
	made := slices.DeleteFunc(results(dir, robot), func(name string) bool { return name != robot+".csv" && !slices.Contains(m.Files, name) })
	rest := newBatch(dir, append(made, markFile)...)
	rest.last = true
	return append(batches, rest)
}

package record

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"time"

	"github.com/veriloop/veriloop/internal/files"
	"github.com/veriloop/veriloop/internal/files/text"
	"github.com/veriloop/veriloop/internal/files/yamlfile"
)

// The folder that repeats a run, and the scenario in it.
const (
	RerunFolder = "rerun"
	RerunFile   = "scenario.yaml"
)

// SaveRerun saves a scenario, bundled as RerunFile, with the command that runs it.
func SaveRerun(folder files.Folder, b yamlfile.Bundle, command string) error {
	header := fmt.Sprintf("# The scenario as it ran. To repeat the run, in this folder:\n#   %s\n", text.Line(command))
	return saveBundle(folder.Path(RerunFolder), b, header)
}

// SaveVersion saves a later version of a run's scenario, in a folder of RerunFolder that is
// named for when it is effective. It takes the place of one that was to begin then.
func SaveVersion(folder files.Folder, effective time.Time, b yamlfile.Bundle) error {
	dir := filepath.Join(folder.Path(RerunFolder), effective.UTC().Format("2006-01-02T15-04-05.999Z"))
	if err := os.RemoveAll(dir); err != nil {
		return err
	}
	return saveBundle(dir, b, "# A later version of the scenario. The robot's log says whether it began.\n")
}

func saveBundle(dir string, b yamlfile.Bundle, header string) error {
	if err := os.Mkdir(dir, 0o755); err != nil {
		return err
	}
	err := files.WriteNew(filepath.Join(dir, RerunFile), append([]byte(header), b.YAML...), files.Public)
	for name, original := range b.Files {
		err = errors.Join(err, copyFile(filepath.Join(dir, name), original))
	}
	return err
}

// copyFile keeps the mode, so that a program stays one and a private file private.
func copyFile(to, from string) error {
	source, err := os.Open(from)
	if err != nil {
		return err
	}
	defer source.Close()
	info, err := source.Stat()
	if err = errors.Join(err, os.MkdirAll(filepath.Dir(to), 0o755)); err != nil {
		return err
	}
	copied, err := os.OpenFile(to, os.O_WRONLY|os.O_CREATE|os.O_EXCL, info.Mode().Perm())
	if err != nil {
		return err
	}
	_, err = io.Copy(copied, source)
	if err = errors.Join(err, copied.Close()); err != nil {
		_ = os.Remove(to) // a part of a table would pass for the whole
	}
	return err
}

package keep

import (
	"bufio"
	"bytes"
	"os"
	"path/filepath"
	"slices"

	"github.com/veriloop/veriloop/robot"
)

// A pastRun is what an earlier run has left, oldest first.
type pastRun []batch

func (r pastRun) last() batch { return r[len(r)-1] }

// failedStart reports whether the run ended before a law or the operator had the plant.
func (r pastRun) failedStart(id string) bool {
	if len(r) > 1 { // its CSV grew into parts
		return false
	}
	f, err := os.Open(filepath.Join(r.last().dir, id+".csv"))
	if err != nil {
		return os.IsNotExist(err)
	}
	defer f.Close()
	rows := bufio.NewScanner(f)
	rows.Scan() // the header
	for rows.Scan() {
		if !bytes.Contains(rows.Bytes(), []byte(","+robot.StepMissed+",")) && !bytes.Contains(rows.Bytes(), []byte(","+robot.StepRefused+",")) {
			return false
		}
	}
	return rows.Err() == nil
}

// failedStartsFirst reorders runs, which are oldest first, so that a robot that keeps
// failing to start does not push out its real runs. The latest keeps its place, since
// it says what is wrong.
func failedStartsFirst(runs []pastRun, id string) []pastRun {
	var failed, others []pastRun
	for i, r := range runs {
		if i < len(runs)-1 && r.failedStart(id) {
			failed = append(failed, r)
		} else {
			others = append(others, r)
		}
	}
	return slices.Concat(failed, others)
}

package keep

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"

	"github.com/veriloop/veriloop/internal/files"
	"github.com/veriloop/veriloop/internal/record"
)

// pruneSteps is how often room is made while one part grows.
const pruneSteps = 16

const cannotCut = "cannot start a new part of the CSV; going on in the old one"

// Rows returns f, the robot's new and empty CSV file, as one that stays within the
// limit. When it is full, or its columns change, it becomes ID.000001.csv and so on, and
// ID.csv starts again from its header.
func (k *Keeper) Rows(f *os.File) record.File {
	p := &parts{File: f, keeper: k, size: max(k.Limit/4, minPart)}
	if k.Limit == 0 {
		p.size = math.MaxInt64
	}
	return p
}

// parts takes offsets as if the CSV were one file. Each write is whole rows.
type parts struct {
	*os.File
	keeper *Keeper
	size   int64
	header []byte
	start  int64 // the offset at which File begins
	pruned int64 // the offset at which room was last made
	count  int
}

func (p *parts) WriteAt(rows []byte, offset int64) (int, error) {
	if len(p.header) == 0 {
		p.header = bytes.Clone(rows[:bytes.IndexByte(rows, '\n')+1])
	}
	if offset-p.pruned >= p.size/pruneSteps && len(rows) > 0 {
		p.pruned = offset
		var full []batch
		if offset-p.start >= p.size {
			var err error
			if full, err = p.cut(offset); err != nil {
				p.keeper.Log.Warn(cannotCut, "error", err)
			}
		}
		p.keeper.prune(full...)
	}
	return p.File.WriteAt(rows, offset-p.start)
}

// Split starts a new file, whose header is the next that is written.
func (p *parts) Split(offset int64) {
	p.header, p.pruned = nil, offset
	full, err := p.cut(offset)
	if err != nil {
		p.keeper.Log.Warn(cannotCut, "error", err)
	}
	p.keeper.prune(full...)
}

func (p *parts) Truncate(size int64) error { return p.File.Truncate(size - p.start) }

// cut starts a new file at the offset, and returns the full one.
func (p *parts) cut(offset int64) ([]batch, error) {
	dir, robot := p.keeper.Dir, p.keeper.Robot
	p.count++
	name := fmt.Sprintf("%s.%06d.csv", robot, p.count)
	live, full := filepath.Join(dir, robot+".csv"), filepath.Join(dir, name)
	if _, err := os.Lstat(full); err == nil {
		return nil, fmt.Errorf("%s already exists", full)
	}
	if err := os.Rename(live, full); err != nil {
		return nil, err
	}
	var next *os.File
	err := files.WriteNew(live, p.header, files.Public)
	if err == nil {
		next, err = os.OpenFile(live, os.O_WRONLY, 0)
	}
	if err != nil {
		return nil, errors.Join(err, os.Rename(full, live))
	}
	err = p.Close()
	p.File, p.start = next, offset-int64(len(p.header))
	return []batch{newBatch(dir, name)}, err
}

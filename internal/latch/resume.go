package latch

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"time"

	"github.com/veriloop/veriloop/internal/files"
	"github.com/veriloop/veriloop/internal/files/text"
)

const stateSuffix = ".xc"

// A State is a law's xc at one moment. It is stored in <id>.xc.
type State struct {
	Version int       `json:"version"`
	Law     string    `json:"law"` // tells one law from another
	Time    time.Time `json:"time"`
	XC      []float64 `json:"xc"`
}

// Save replaces the stored state in one step, so a crash leaves the old or the new.
func (l *Latch) Save(s State) error {
	s.Version = 1
	data, err := json.Marshal(s)
	if err != nil {
		return err
	}
	return files.Replace(l.base+stateSuffix, data, files.Secret)
}

// Resume returns the stored xc, if it is of that law and at most so old. It returns
// neither that nor an error if none is stored.
func (l *Latch) Resume(law string, states int, oldest time.Duration) ([]float64, error) {
	path := l.base + stateSuffix
	data, err := text.ReadBytes(path, 1<<20)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	if err != nil {
		return nil, err
	}
	var s State
	err = json.Unmarshal(data, &s)
	switch age := time.Since(s.Time); {
	case err != nil || s.Version != 1:
		return nil, fmt.Errorf("%s is not a state of version 1", path)
	case s.Law != law || len(s.XC) != states:
		return nil, fmt.Errorf("%s is of another law", path)
	case age < 0:
		return nil, fmt.Errorf("%s is from the future, so the clock has gone back", path)
	case age > oldest:
		return nil, fmt.Errorf("%s is %v old, and resume allows %v", path, age.Round(time.Second), oldest)
	}
	return s.XC, nil
}

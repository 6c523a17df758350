package text

import (
	"errors"
	"fmt"
)

// A lineError is a fault at a line of a file that is not named yet.
type lineError struct {
	line int
	error
}

// ErrorAt returns an error at a line, for [InFile]. Line 0 is the whole file.
func ErrorAt(line int, format string, args ...any) error {
	return lineError{line, fmt.Errorf(format, args...)}
}

// Place returns path:line, or the path alone for line 0.
func Place(path string, line int) string {
	if line == 0 {
		return path
	}
	return fmt.Sprint(path, ":", line)
}

// InFile puts the file, and the line if [ErrorAt] gave one, before an error.
func InFile(path string, err error) error {
	if err == nil {
		return nil
	}
	at, _ := errors.AsType[lineError](err)
	return fmt.Errorf("%s: %w", Place(path, at.line), err)
}

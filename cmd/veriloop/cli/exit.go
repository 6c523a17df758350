package cli

import (
	"context"
	"errors"
	"fmt"

	"github.com/veriloop/veriloop/internal/record"
	"github.com/veriloop/veriloop/robot"
)

// The exit statuses.
const (
	exitOK          = 0
	exitFailure     = 1
	exitUsage       = 2
	exitTampered    = 3
	exitLink        = 4
	exitHeld        = 5
	exitInterrupted = 130
)

// An exitError ends the command with a status, and with a message unless err is
// nil.
type exitError struct {
	status int
	err    error
}

func (e *exitError) Error() string { return fmt.Sprint("exit status ", e.status, ": ", e.err) }

// usage blames err, if there is one, on a flag or a file.
func usage(err error) error {
	if err == nil || errors.Is(err, context.Canceled) {
		return err
	}
	return &exitError{exitUsage, err}
}

func usagef(format string, args ...any) error { return usage(fmt.Errorf(format, args...)) }

// verdict turns a run into its exit: the gravest outcome wins. saveErr is about
// results that were not written.
func verdict(s record.Summary, saveErr error) error {
	status := exitOK
	switch {
	case s.Count(robot.Tampered) > 0 || s.Skipped() > 0:
		status = exitTampered
	case s.Count(robot.Failed) > 0 || saveErr != nil:
		status = exitFailure
	case s.Count(robot.LinkLost)+s.Count(robot.Refused) > 0:
		status = exitLink
	case s.Count(robot.Interrupted) > 0:
		status = exitInterrupted
	case s.Worst().Banned() > 0: // last, so that a supervisor restarts a robot that failed otherwise
		status = exitTampered
	}
	if status == exitOK {
		return nil
	}
	if saveErr != nil {
		saveErr = fmt.Errorf("the results are incomplete: %w", saveErr)
	}
	return &exitError{status, saveErr}
}

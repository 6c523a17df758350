// Package process starts programs, talks to them in lines of text, and ends them with
// all that they have started.
package process

import (
	"errors"
	"io"
	"os"
	"os/exec"
	"sync"
	"syscall"
	"time"
)

// ReapTimeout is how long a process that was killed gets to go.
const ReapTimeout = 200 * time.Millisecond

// A Child is a process that talks in lines, in a process group of its own.
type Child struct {
	Cmd        *exec.Cmd
	Lines      *Lines
	Stdout     io.Closer
	CloseInput func()
	exited     chan struct{}
}

// Start takes over the standard input and output of cmd.
func Start(cmd *exec.Cmd) (*Child, error) {
	// Wait would close a StdoutPipe before the last line has been read.
	stdout, childOut, err := os.Pipe()
	if err != nil {
		return nil, err
	}
	defer childOut.Close()
	cmd.Stdout, cmd.WaitDelay = childOut, ReapTimeout/2
	stdin, err := cmd.StdinPipe()
	if err == nil {
		err = cmd.Start()
	}
	if err != nil {
		return nil, errors.Join(err, stdout.Close())
	}
	c := &Child{Cmd: cmd, Lines: NewLines(stdout, stdin), Stdout: stdout, exited: make(chan struct{})}
	c.CloseInput = sync.OnceFunc(func() {
		c.Lines.Close()
		_ = stdin.Close() // Wait may have closed it
	})
	go func() {
		defer close(c.exited)
		_ = cmd.Wait() // cmd.ProcessState keeps how it ended
	}()
	return c, nil
}

// WaitExit reports whether the process ends within d. Only then may
// Cmd.ProcessState be read.
func (c *Child) WaitExit(d time.Duration) bool {
	select {
	case <-c.exited:
	case <-time.After(d):
	}
	select {
	case <-c.exited:
		return true
	default:
		return false
	}
}

// EndExplains reports whether err is of a broken pipe, and the process has ended.
func (c *Child) EndExplains(err error) bool {
	return (errors.Is(err, io.EOF) || errors.As(err, new(*os.PathError))) && c.WaitExit(ReapTimeout)
}

// Discard kills whatever is left of the process and of those that it started.
func (c *Child) Discard() {
	c.CloseInput()
	signalAll(c.Cmd, syscall.SIGKILL)
	c.WaitExit(ReapTimeout)
	_ = c.Stdout.Close() // it was only read
}

// Terminate asks the process, and those that it started, to end.
func (c *Child) Terminate() { signalAll(c.Cmd, syscall.SIGTERM) }

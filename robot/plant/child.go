package plant

import (
	"errors"
	"io"
	"os"
	"os/exec"
	"sync"
	"syscall"
	"time"
)

// reapTimeout is how long a process that was killed gets to go.
const reapTimeout = 200 * time.Millisecond

// A child is a process that talks in lines, in a process group of its own.
type child struct {
	cmd        *exec.Cmd
	line       *lines
	stdout     io.Closer
	closeInput func()
	exited     chan struct{}
}

func startChild(cmd *exec.Cmd) (*child, error) {
	// Wait would close a StdoutPipe before the last line has been read.
	stdout, childOut, err := os.Pipe()
	if err != nil {
		return nil, err
	}
	defer childOut.Close()
	cmd.Stdout, cmd.WaitDelay = childOut, reapTimeout/2
	stdin, err := cmd.StdinPipe()
	if err == nil {
		err = cmd.Start()
	}
	if err != nil {
		return nil, errors.Join(err, stdout.Close())
	}
	c := &child{cmd: cmd, line: newLines(stdout, stdin), stdout: stdout, exited: make(chan struct{})}
	c.closeInput = sync.OnceFunc(func() {
		c.line.close()
		_ = stdin.Close() // Wait may have closed it
	})
	go func() {
		defer close(c.exited)
		_ = cmd.Wait() // cmd.ProcessState keeps how it ended
	}()
	return c, nil
}

// waitExit reports whether the process ends within d. Only then may
// cmd.ProcessState be read.
func (c *child) waitExit(d time.Duration) bool {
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

// endExplains reports whether err is of a broken pipe, and the process has ended.
func (c *child) endExplains(err error) bool {
	return (errors.Is(err, io.EOF) || errors.As(err, new(*os.PathError))) && c.waitExit(reapTimeout)
}

// discard kills whatever is left of the process and of those that it started.
func (c *child) discard() {
	c.closeInput()
	signalAll(c.cmd, syscall.SIGKILL)
	c.waitExit(reapTimeout)
	_ = c.stdout.Close() // it was only read
}

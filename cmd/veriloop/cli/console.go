package cli

import (
	"context"
	"errors"
	"io"
	"os"
	"slices"
	"time"

	"golang.org/x/term"

	"github.com/veriloop/veriloop/internal/files"
)

// readerGrace is how long a blocked terminal or pipe can put off an exit that a
// signal has asked for.
const readerGrace = 300 * time.Millisecond

var errUnread = errors.New("nothing reads the standard output")

// A console is the standard output and error of a process that must be able to
// stop its plant, save its results and end while nothing reads them. Messages
// never wait. Output waits for its reader, but not for long after a signal.
type console struct {
	signalled <-chan struct{}
	stdout    io.Writer
	messages  *files.Spool
	terminal  bool // messages go to one that can redraw a line

	behind, abandoned bool // of the messages, and of the output
}

func newConsole(ctx context.Context, stdout, stderr *os.File) *console {
	return &console{
		signalled: ctx.Done(), stdout: stdout, messages: files.NewSpool(stderr),
		terminal: term.IsTerminal(int(stderr.Fd())) && os.Getenv("TERM") != "dumb",
	}
}

// Write writes to the standard output, after the messages so far.
func (c *console) Write(p []byte) (int, error) {
	if c.abandoned {
		return 0, errUnread
	}
	c.behind = c.behind || !c.messages.Flush(readerGrace)
	written := make(chan error, 1)
	go c.write(slices.Clone(p), written)
	select {
	case err := <-written:
		return len(p), err
	case <-c.signalled:
	}
	select {
	case err := <-written:
		return len(p), err
	case <-time.After(readerGrace):
		c.abandoned = true
		return 0, errUnread
	}
}

func (c *console) write(p []byte, written chan<- error) {
	_, err := c.stdout.Write(p)
	written <- err
}

// flush gives the last messages time to be read.
func (c *console) flush() {
	const longest = 5 * time.Second
	for began := time.Now(); !c.messages.Flush(readerGrace) && time.Since(began) < longest; {
		select {
		case <-c.signalled:
			return
		default:
		}
	}
}

package process

import (
	"bufio"
	"cmp"
	"context"
	"io"
	"strings"
)

const maxLine = 1 << 20

// Lines is a conversation in lines of text, in which no call outlasts its
// context, even where the reader or writer cannot be interrupted. Its two
// goroutines end once it and they are closed.
type Lines struct {
	out     chan outgoing
	in      chan string
	readErr error // set before in is closed
	done    chan struct{}
}

type outgoing struct {
	text    string
	written chan error
}

// NewLines starts to read r.
func NewLines(r io.Reader, w io.Writer) *Lines {
	l := &Lines{out: make(chan outgoing), in: make(chan string, 16), done: make(chan struct{})}
	go l.read(r)
	go l.write(w)
	return l
}

func (l *Lines) read(r io.Reader) {
	s := bufio.NewScanner(r)
	s.Buffer(nil, maxLine)
	for s.Scan() {
		if line := strings.Trim(s.Text(), " \t\r\ufeff"); line != "" {
			select {
			case l.in <- line:
			case <-l.done: // go on reading, so that the other side can finish
			}
		}
	}
	l.readErr = cmp.Or(s.Err(), io.EOF)
	close(l.in)
}

func (l *Lines) write(w io.Writer) {
	for {
		select {
		case o := <-l.out:
			_, err := io.WriteString(w, o.text+"\n")
			o.written <- err
		case <-l.done:
			return
		}
	}
}

// Send writes one line.
func (l *Lines) Send(ctx context.Context, text string) error {
	o := outgoing{text, make(chan error, 1)}
	for out := l.out; ; out = nil {
		select {
		case out <- o:
		case err := <-o.written:
			return err
		case <-l.done:
			return io.ErrClosedPipe
		case <-ctx.Done():
			return context.Cause(ctx)
		}
	}
}

// Incoming gives the lines that Receive would, for a select. It is closed when they end.
func (l *Lines) Incoming() <-chan string { return l.in }

// Receive returns the next line that is not blank.
func (l *Lines) Receive(ctx context.Context) (string, error) {
	select {
	case line, ok := <-l.in:
		if !ok {
			return "", l.readErr
		}
		return line, nil
	case <-ctx.Done():
		return "", context.Cause(ctx)
	}
}

// Unread discards the lines that nobody has asked for, and returns the last.
func (l *Lines) Unread() (last string) {
	for range len(l.in) {
		last = <-l.in
	}
	return last
}

// Close ends the conversation, and closes neither the reader nor the writer.
func (l *Lines) Close() { close(l.done) }

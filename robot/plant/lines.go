package plant

import (
	"bufio"
	"cmp"
	"context"
	"io"
	"strings"
)

const maxLine = 1 << 20

// lines is a conversation in lines of text, in which no call outlasts its
// context, even where the reader or writer cannot be interrupted. Its two
// goroutines end once it and they are closed.
type lines struct {
	out     chan outgoing
	in      chan string
	readErr error // set before in is closed
	done    chan struct{}
}

type outgoing struct {
	text    string
	written chan error
}

func newLines(r io.Reader, w io.Writer) *lines {
	l := &lines{out: make(chan outgoing), in: make(chan string, 16), done: make(chan struct{})}
	go l.read(r)
	go l.write(w)
	return l
}

func (l *lines) read(r io.Reader) {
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

func (l *lines) write(w io.Writer) {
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

func (l *lines) send(ctx context.Context, text string) error {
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

func (l *lines) receive(ctx context.Context) (string, error) {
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

// unread discards the lines that nobody has asked for, and returns the last.
func (l *lines) unread() (last string) {
	for range len(l.in) {
		last = <-l.in
	}
	return last
}

func (l *lines) close() { close(l.done) }

package cli

import (
	"context"
	"fmt"
	"io"
	"strings"
	"sync"
	"time"

	"github.com/veriloop/veriloop/internal/files/text"
)

// showProgress keeps a line up to date on a terminal until hide is called.
// Elsewhere it writes a line now and then if always is set, or else nothing.
func (a *app) showProgress(always bool, line func() string) (hide func()) {
	// The cursor goes back to the start, so a log line overwrites the progress.
	format, interval, last := "\x1b[K%s\r", 200*time.Millisecond, "\x1b[K"
	if !a.terminal {
		if !always {
			return func() {}
		}
		format, interval, last = "%s\n", 5*time.Second, ""
	}
	ctx, cancel := context.WithCancel(context.Background())
	var drawing sync.WaitGroup
	drawing.Go(func() {
		for {
			fmt.Fprintf(a.stderr, format, line())
			select {
			case <-time.After(interval):
			case <-ctx.Done():
				fmt.Fprint(a.stderr, last)
				return
			}
		}
	})
	return func() {
		cancel()
		drawing.Wait()
	}
}

// A plantLog passes on what an exec plant prints, as plain text.
type plantLog struct{ io.Writer }

func (l plantLog) Write(p []byte) (int, error) {
	// The plant must go on even if our own standard error has gone.
	_, _ = io.WriteString(l.Writer, text.Printable(strings.NewReplacer("\r\n", "\n", "\t", "    ").Replace(string(p))))
	return len(p), nil
}

//go:build unix

package cli

import (
	"context"
	"os/signal"
	"syscall"
)

// untilSuspended makes Ctrl-Z end a run as Ctrl-C does. A suspended process could
// not stop its plant.
func untilSuspended(ctx context.Context) (context.Context, context.CancelFunc) {
	return signal.NotifyContext(ctx, syscall.SIGTSTP)
}

package cli

import "context"

// untilSuspended has nothing to catch here.
func untilSuspended(ctx context.Context) (context.Context, context.CancelFunc) {
	return context.WithCancel(ctx)
}

//go:build !linux

package supervise

import (
	"context"
	"errors"
)

// Run works on Linux only.
func Run(context.Context, []string) (status int, err error) {
	return 0, errors.New("supervise is for Linux containers")
}

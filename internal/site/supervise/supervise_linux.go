package supervise

import (
	"context"
	"errors"
	"fmt"
	"os"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

// Run starts this program again with the arguments, and sends it SIGTERM if ctx
// ends. It returns its exit status, as a shell would give it, once the processes
// that it started have ended too.
func Run(ctx context.Context, args []string) (status int, err error) {
	if err := unix.Prctl(unix.PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0); err != nil { // a first process is one anyway
		return 0, fmt.Errorf("cannot adopt orphaned processes: %w", err)
	}
	child, err := os.StartProcess("/proc/self/exe", append(os.Args[:1:1], args...), &os.ProcAttr{Files: []*os.File{os.Stdin, os.Stdout, os.Stderr}})
	if err != nil {
		return 0, err
	}
	defer context.AfterFunc(ctx, func() { _ = child.Signal(syscall.SIGTERM) })() // it may have ended

	var how syscall.WaitStatus
	for pid := 0; pid != child.Pid; {
		if pid, err = syscall.Wait4(-1, &how, 0, nil); err != nil && !errors.Is(err, syscall.EINTR) {
			return 0, err
		}
	}
	for deadline := time.Now().Add(grace); time.Now().Before(deadline); time.Sleep(10 * time.Millisecond) {
		if _, err := syscall.Wait4(-1, nil, syscall.WNOHANG, nil); errors.Is(err, syscall.ECHILD) {
			break
		}
	}
	if how.Signaled() {
		return 128 + int(how.Signal()), nil
	}
	return how.ExitStatus(), nil
}

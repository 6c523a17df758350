//go:build unix

package process

import (
	"os/exec"
	"syscall"
)

// Isolate gives the program a process group, so that Ctrl-C reaches it only as
// an orderly stop, and so that its own children can be ended with it.
func Isolate(cmd *exec.Cmd) {
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	endWithParent(cmd.SysProcAttr)
}

// Detach gives the program a session, so that nothing meant for this process's
// terminal or group reaches it.
func Detach(cmd *exec.Cmd) { cmd.SysProcAttr = &syscall.SysProcAttr{Setsid: true} }

func signalAll(cmd *exec.Cmd, s syscall.Signal) {
	_ = syscall.Kill(-cmd.Process.Pid, s) // fails only if all have ended
}

package plant

import (
	"os/exec"
	"syscall"
)

// isolate keeps Ctrl-C from reaching the program before the stop does.
func isolate(cmd *exec.Cmd) {
	cmd.SysProcAttr = &syscall.SysProcAttr{CreationFlags: syscall.CREATE_NEW_PROCESS_GROUP}
}

func detach(cmd *exec.Cmd) { isolate(cmd) }

// signalAll can only kill, and only the program itself.
func signalAll(cmd *exec.Cmd, _ syscall.Signal) {
	_ = cmd.Process.Kill() // fails only if it has ended
}

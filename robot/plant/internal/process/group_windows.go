package process

import (
	"os/exec"
	"syscall"
)

// Isolate keeps Ctrl-C from reaching the program before the stop does.
func Isolate(cmd *exec.Cmd) {
	cmd.SysProcAttr = &syscall.SysProcAttr{CreationFlags: syscall.CREATE_NEW_PROCESS_GROUP}
}

// Detach can do no more than Isolate.
func Detach(cmd *exec.Cmd) { Isolate(cmd) }

// signalAll can only kill, and only the program itself.
func signalAll(cmd *exec.Cmd, _ syscall.Signal) {
	_ = cmd.Process.Kill() // fails only if it has ended
}

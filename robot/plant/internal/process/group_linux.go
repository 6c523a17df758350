package process

import "syscall"

// endWithParent covers a robot that is killed outright. SIGTERM lets a device
// driver still make its machine safe.
func endWithParent(a *syscall.SysProcAttr) { a.Pdeathsig = syscall.SIGTERM }

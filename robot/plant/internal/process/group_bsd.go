//go:build unix && !linux

package process

import "syscall"

// endWithParent has no means here: the program sees only its input end.
func endWithParent(*syscall.SysProcAttr) {}

//go:build unix && !linux

package plant

import "syscall"

// endWithParent has no means here: the program sees only its input end.
func endWithParent(*syscall.SysProcAttr) {}

// Package system tests the whole program: as scripts, and as real processes that
// talk through the real broker. Tests named TestE2E need other software, and the
// build tag e2e.
package system

package cli

import (
	"io"
	"strconv"
	"testing"
)

// BenchmarkRunFast is a step of the whole process, for profiling.
func BenchmarkRunFast(b *testing.B) {
	args := []string{"run", "--fast", "--steps", strconv.Itoa(b.N), "--out", b.TempDir()}
	a := &app{args: args, stdout: io.Discard, stderr: io.Discard}
	if status := a.execute(b.Context()); status != exitOK {
		b.Fatal("exit status ", status)
	}
}

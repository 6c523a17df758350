package cli

import (
	"io"
	"strconv"
	"testing"
)

// BenchmarkRunFast is a step of the whole process, for profiling.
func BenchmarkRunFast(b *testing.B) {
	args := []string{"run", "--fast", "--steps", strconv.Itoa(b.N), "--out", b.TempDir()}
	if status := execute(b.Context(), args, io.Discard, io.Discard); status != exitOK {
		b.Fatal("exit status ", status)
	}
}

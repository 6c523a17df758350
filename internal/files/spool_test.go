package files

import (
	"io"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

func TestASpoolNeverWaitsAndSaysWhatItDropped(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r, w := io.Pipe()
		s, began := NewSpool(w), time.Now()
		for range 3 << 10 {
			_, _ = io.WriteString(s, strings.Repeat("x", 1<<10))
		}
		s.Flush(time.Second)
		if time.Since(began) != time.Second {
			t.Errorf("took %v", time.Since(began))
		}
		go func() {
			s.Flush(time.Hour)
			_, _ = io.WriteString(s, "end")
			s.Flush(time.Hour)
			_ = w.Close()
		}()
		got, _ := io.ReadAll(r)
		if want := strings.Repeat("x", 1<<20) + "\n(2097152 bytes of messages were dropped: nothing was reading them)\nend"; string(got) != want {
			t.Errorf("%d bytes end in %q", len(got), got[max(len(got)-90, 0):])
		}
	})
}

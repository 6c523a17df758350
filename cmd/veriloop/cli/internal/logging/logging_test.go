package logging

import (
	"log/slog"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

func TestAFloodIsLimitedAndCounted(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var out strings.Builder
		log := New(&out, false, slog.LevelInfo)
		for i := range 1000 {
			log.With("peer", i).Warn("denied", "topic", "a\nb\x1b")
		}
		log.Info("another message")
		time.Sleep(time.Second)
		log.Warn("denied")
		if got := out.String(); strings.Count(got, "\n") != burst+2 || !strings.HasSuffix(got, "suppressed=990\n") || strings.Contains(got, "\x1b") {
			t.Errorf("got %s", got)
		}
	})
}

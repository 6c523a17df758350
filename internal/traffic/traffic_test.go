package traffic

import (
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

func TestABufferHasItsLengthAndWastesAtMostAQuarter(t *testing.T) {
	for size := 1; size <= 16<<20; size += size/4 + 1 {
		for _, n := range []int{size - 1, size, size + 1} {
			Recycle(make([]byte, n)) // of any size, so it must not come back as a larger one
			b := Buffer(n)
			if len(b) != n || cap(b) > n+n/4 {
				t.Fatalf("for %d bytes: %d of %d", n, len(b), cap(b))
			}
			clear(b[:cap(b)])
			Recycle(b)
		}
	}
}

func drain(q *Queue[string]) string {
	var items []string
	for item, ok := q.Pop(); ok; item, ok = q.Pop() {
		items = append(items, item)
	}
	return strings.Join(items, " ")
}

func TestTopicsShareAQueueByBytes(t *testing.T) {
	var q Queue[string]
	q.Push("large", "L", 250_000)
	for i := range 4 {
		q.Push("flood", fmt.Sprint("f", i), 100_000)
	}
	q.Push("a", "a", 900)
	q.Push("b", "stale", 1)
	q.Push("c", "c", 1)
	q.Replace("b", "b", 20)
	if q.Bytes() != 650_921 {
		t.Errorf("%d bytes wait", q.Bytes())
	}
	if got := drain(&q); got != "a b c f0 f1 L f2 f3" || q.Bytes() != 0 || len(q.lanes) != 0 {
		t.Errorf("got %s, and %d bytes are left", got, q.Bytes())
	}
}

func TestALargeMessageCannotTakeASmallOnesPlace(t *testing.T) {
	var q Queue[string]
	q.Push("cheat", "small", 1)
	q.Push("honest", "honest", 60_000)
	q.Replace("cheat", "large", 4<<20)
	if got := drain(&q); got != "honest large" {
		t.Errorf("got %s", got)
	}
}

func TestAWriteLastsAsLongAsItMakesProgress(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		near, far := net.Pipe()
		go func() {
			for range 100 {
				time.Sleep(700 * time.Millisecond)
				_, _ = io.CopyN(io.Discard, far, fairAmount)
			}
		}()
		n, err := Write(near, &net.Buffers{{1}, make([]byte, 101*fairAmount)}, time.Second)
		if n != 100*fairAmount || !errors.Is(err, os.ErrDeadlineExceeded) {
			t.Errorf("wrote %d bytes: %v", n, err)
		}
	})
}

type writes []int

func (w *writes) Write(p []byte) (int, error) {
	*w = append(*w, len(p))
	return len(p), nil
}

func TestABatchTakesOnlySmallPacketsAndOnlySoMany(t *testing.T) {
	var b Batch
	var got writes
	taken := 0
	for b.Add(make([]byte, 24), make([]byte, 1000)) {
		taken++
	}
	err := errors.Join(b.Flush(&got), b.Flush(&got))
	if b.Add(make([]byte, smallPacket+1)) || taken != 32 || !slices.Equal(got, writes{fullBatch}) || err != nil {
		t.Errorf("it took %d packets, and wrote %v: %v", taken, got, err)
	}
}

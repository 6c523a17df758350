package robot

import (
	"context"
	"sync"
	"sync/atomic"
)

// background runs the goroutines beside the loop. If one panics, the run's context ends,
// and the panic is raised again once the plant has been stopped.
type background struct {
	cancel  context.CancelFunc
	running sync.WaitGroup
	rethrow atomic.Pointer[func()]
}

func (b *background) start(work func()) {
	b.running.Go(func() {
		defer func() {
			if p := recover(); p != nil {
				b.rethrow.CompareAndSwap(nil, new(func() { panic(p) }))
				b.cancel()
			}
		}()
		work()
	})
}

// stop ends the run's context, and waits for every goroutine.
func (b *background) stop() {
	b.cancel()
	b.running.Wait()
	if rethrow := b.rethrow.Swap(nil); rethrow != nil {
		(*rethrow)()
	}
}

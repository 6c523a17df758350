package robot

import (
	"context"
	"sync"
	"sync/atomic"
)

// A crew is the goroutines beside the loop. If one panics, the run's context ends,
// and the panic is raised again once the plant has been stopped.
type crew struct {
	cancel  context.CancelFunc
	running sync.WaitGroup
	rethrow atomic.Pointer[func()]
}

func (c *crew) start(work func()) {
	c.running.Go(func() {
		defer func() {
			if p := recover(); p != nil {
				c.rethrow.CompareAndSwap(nil, new(func() { panic(p) }))
				c.cancel()
			}
		}()
		work()
	})
}

// dismiss ends the run's context, and waits for every goroutine.
func (c *crew) dismiss() {
	c.cancel()
	c.running.Wait()
	if rethrow := c.rethrow.Swap(nil); rethrow != nil {
		(*rethrow)()
	}
}

// Package lab studies a scenario without a broker. It has what the studies in the
// packages below it share.
package lab

import (
	"context"
	"time"

	"github.com/veriloop/veriloop/robot"
	"github.com/veriloop/veriloop/shared/wire"
)

// RunOffline runs the real robot loop against a cloud in the same goroutine, with
// no clock to race. If answer returns nil, the run ends as interrupted.
func RunOffline(ctx context.Context, c robot.Config, p robot.Plant, answer func(request []byte) []byte) robot.Result {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	if c.Fast, c.Patience = true, time.Hour; c.Simulation == nil {
		c.LinkTimeout = 0 // it would count the machine's time
	}
	return robot.Run(ctx, c, p, &transport{answer: answer, cancel: cancel})
}

type transport struct {
	answer  func([]byte) []byte
	deliver func([]byte)
	cancel  func()
}

func (t *transport) Listen(_ context.Context, deliver func([]byte)) error {
	t.deliver = deliver
	return nil
}

func (t *transport) Send(request []byte) {
	if reply := t.answer(request); reply != nil {
		t.deliver(reply)
	} else {
		t.cancel()
	}
}

func (*transport) Announce(wire.Status) {}

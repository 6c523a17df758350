// Package lab studies a scenario without a broker. It has what the studies in the
// packages below it share.
package lab

import (
	"context"
	"time"

	"github.com/veriloop/veriloop/robot"
	"github.com/veriloop/veriloop/shared/wire"
)

// noHurry is the patience of a run that has no clock to race.
const noHurry = time.Hour

// RunOffline runs the real robot loop against a cloud in the same goroutine, with
// no clock to race. If answer returns nil, the run ends as interrupted.
func RunOffline(ctx context.Context, c robot.Config, p robot.Plant, answer func(request []byte) []byte) robot.Result {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	c.Fast, c.Patience = true, noHurry
	if c.Simulation == nil {
		c.LinkTimeout = 0 // it would count the machine's time
	}
	return robot.Run(ctx, c, p, &transport{send: func(request []byte, deliver func([]byte)) {
		if reply := answer(request); reply != nil {
			deliver(reply)
		} else {
			cancel()
		}
	}})
}

// A transport has no broker: send is the cloud.
type transport struct {
	send    func(request []byte, deliver func(reply []byte))
	deliver func([]byte)
}

func (t *transport) Listen(_ context.Context, deliver func([]byte)) error {
	t.deliver = deliver
	return nil
}

func (t *transport) Send(request []byte) { t.send(request, t.deliver) }

func (*transport) Announce(wire.Status) {}

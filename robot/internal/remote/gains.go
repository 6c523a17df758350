package remote

import (
	"bytes"
	"context"
	"fmt"
	"time"

	"github.com/veriloop/veriloop/shared/wire"
)

const (
	// maxRepeats bounds how many requests carry the gains after a worker has
	// asked for them. After calmAfter requests with no asking, it starts at 1 again.
	maxRepeats, calmAfter = 32, 256

	// Before the first step, gains may take any time to leave the robot. They then
	// get the link's timeout and the time that they take at slowLink bytes a second.
	// They are sent again after a pause that begins at firstPause and their time at
	// fastLink, and doubles.
	slowLink, fastLink    = 128 << 10, 4 << 20
	firstPause, lastPause = 100 * time.Millisecond, time.Second

	// inFlight bounds the bytes that have left the robot, but not reached the broker.
	inFlight = 1 << 20
)

// A gainsUpload is a stage's encrypted matrix, which any worker may lack at any time.
//
// A worker that asks for it seldom gets the request that answers it: that goes to
// the next of its group. So the gains also go with the following requests, twice
// as many at each asking, until every worker has had them.
type gainsUpload struct {
	request wire.Request
	repeats int // since the last asking
	since   int // requests since then
}

// due reports whether the next request carries the gains unasked.
func (g *gainsUpload) due() bool {
	g.since++
	if g.since > calmAfter {
		g.repeats = 0
	}
	return g.since <= g.repeats
}

func (g *gainsUpload) asked() { g.repeats, g.since = min(max(2*g.repeats, 1), maxRepeats), 0 }

// Introduce brings a worker the hidden gains of each stage, so that the first step
// need not. It comes before any Multiply, and calls sent after each message. The
// error is a *Fault, or that of ctx.
func (c *Cloud) Introduce(ctx context.Context, timeout time.Duration, sent func()) error {
	for _, r := range c.protocol.uploads() {
		if err := c.upload(ctx, r, timeout, sent); err != nil {
			return err
		}
	}
	return nil
}

func (c *Cloud) upload(ctx context.Context, r wire.Request, timeout time.Duration, sent func()) error {
	r.Header = wire.Header{Run: c.run}
	size := len(r.Gains) * len(r.Gains[0])
	at := func(rate int) time.Duration { return time.Duration(size) * time.Second / time.Duration(rate) }
	slot := c.inbox.expect(r.Header, func(a answer) bool {
		return bytes.Equal(a.Receipt(), r.Digest) || (a.Error != "" && decidesHidden(a))
	})
	defer c.inbox.shut(slot)
	var expired <-chan time.Time
	failure, refusals := missed(fmt.Sprint("no cloud took the encrypted gains within ", timeout)), 0
	for pause := firstPause + at(fastLink); refusals <= maxRetries; {
		c.carrier.Send(r.Marshal())
		sent()
		took := c.awaitDeparture(ctx, slot)
		if timeout > 0 && expired == nil {
			expired = time.After(timeout + at(slowLink))
		}
		// A second copy would hold up the first step, so let the first one arrive.
		arrival := time.Duration(float64(took) * inFlight / float64(max(size-inFlight, inFlight/4)))
		select {
		case a := <-slot.decided:
			if a.Error != "" {
				return c.protocol.refusal(a.Reply)
			}
			return nil
		case <-time.After(pause + arrival):
		case <-expired:
			return failure
		case <-ctx.Done():
			return ctx.Err()
		}
		if refusal, ok := slot.takeRefusal(); ok { // the next copy may reach another worker
			failure, refusals = c.protocol.refusal(refusal), refusals+1
		} else {
			pause = min(2*pause, lastPause+at(slowLink))
		}
	}
	return failure
}

// awaitDeparture returns when a request has left or been answered, and how long that took.
func (c *Cloud) awaitDeparture(ctx context.Context, s *slot) time.Duration {
	began := time.Now()
	for c.carrier.Sending != nil && c.carrier.Sending() && len(s.decided) == 0 && ctx.Err() == nil {
		time.Sleep(5 * time.Millisecond)
	}
	return time.Since(began)
}

// decidesHidden passes over what a cloud may say of hidden gains at any time. A
// receipt can come late, under the k of the first step.
func decidesHidden(a answer) bool {
	return a.Code() != wire.UnknownGains && !dependsOnWorker(a.Code()) && a.Receipt() == nil
}

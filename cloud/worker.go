package cloud

import (
	"context"
	"crypto/rand"
	"fmt"
	"log/slog"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/veriloop/veriloop/internal/traffic"
	"github.com/veriloop/veriloop/shared/law"
	"github.com/veriloop/veriloop/shared/link"
	"github.com/veriloop/veriloop/shared/wire"
)

// DefaultGroup is the shared subscription that workers usually join.
const DefaultGroup = "veriloop"

// Config describes a Worker.
type Config struct {
	Link link.Config // an empty ClientID becomes a random one
	// Group names the shared subscription, or NATS's queue group, whose members
	// split the requests. Without one, the worker gets every request.
	Group string
	// Forward, if set, is called in place of publishing a reply. It may call
	// send with any payload at any time, or not at all.
	Forward func(robot string, request, reply []byte, send func(payload []byte))
	// Teams are served beside the Evaluator's laws, by every worker that has them.
	// Forward gets their replies without a request; Observe, if set, sees each share.
	Teams   []*Gatherer
	Observe func(member string, share []byte)
}

// Stats counts what a Worker has done with requests.
type Stats struct {
	Answered   uint64
	Refused    uint64        // answered with an error
	Broken     uint64        // too broken to answer
	Superseded uint64        // dropped for a newer one from the same robot
	Shed       uint64        // dropped because too much was waiting
	Unsent     uint64        // answered, but the link had no room for the reply
	Waiting    int           // now
	Busy       time.Duration // summed over all cores
	Overloaded bool          // in the last few seconds

	UnknownGains uint64 // answered by asking the robot for its gains
	GainBytes    int    // of memory that encrypted gains take now
}

// A Worker answers a fleet's requests on all cores.
type Worker struct {
	evaluator *Evaluator
	config    Config
	log       *slog.Logger
	link      *link.Link
	queue     *queue
	running   sync.WaitGroup
	closing   chan struct{}
	closeOnce sync.Once

	mu    sync.RWMutex            // also held until link is set: a share can be answered at once
	teams map[string]teamVersions // by name

	answered, refused, broken, unknownGains atomic.Uint64
	busy                                    atomic.Int64
	overloaded                              atomic.Bool
}

// Start returns a Worker that connects in the background, and again whenever
// the link fails.
func Start(e *Evaluator, c Config) (*Worker, error) {
	filter := wire.Requests.Topic("+")
	if c.Group != "" {
		if err := wire.CheckID(c.Group); err != nil {
			return nil, fmt.Errorf("the group: %w", err)
		}
		filter = "$share/" + c.Group + "/" + filter
	}
	if c.Link.ClientID == "" {
		c.Link.ClientID = "cloud-" + rand.Text()[:16]
	}
	if c.Link.Log == nil {
		c.Link.Log = slog.New(slog.DiscardHandler)
	}
	w := &Worker{evaluator: e, config: c, log: c.Link.Log, closing: make(chan struct{})}
	w.queue = newQueue(w.discard)
	teamFilters, err := w.addTeams(c.Teams)
	if err != nil {
		return nil, err
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.link, err = link.Open(c.Link, link.Session{Filters: append([]string{filter}, teamFilters...), Handle: w.receive}); err != nil {
		return nil, err
	}
	e.logLaws(w.log, nil)
	if slices.Contains(e.schemes, wire.SchemeBGV) {
		w.log.Info("serving any robot's hidden law under bgv")
	}
	// Even on one core, a long turn must not hold up everyone else.
	for range max(runtime.GOMAXPROCS(0), 2) {
		w.running.Go(w.work)
	}
	w.running.Go(w.watchLoad)
	return w, nil
}

// AddLaws serves further laws under Paillier, beside all that it has.
func (w *Worker) AddLaws(laws ...*law.Law) error {
	before, err := w.evaluator.add(laws)
	if err == nil {
		w.evaluator.logLaws(w.log, before)
	}
	return err
}

func (w *Worker) work() {
	for t, alone := w.queue.next(); t != nil; t, alone = w.queue.next() {
		finished := w.turn(t, alone)
		w.queue.yield(t, finished)
		if finished {
			w.discard(t)
		}
		if !finished || !alone {
			runtime.Gosched() // let the link move its messages
		}
	}
}

// discard gives up the memory of a task.
func (w *Worker) discard(t *task) {
	t.job.release()
	if w.config.Forward == nil { // which may keep the request
		traffic.Recycle(t.request)
	}
}

func (w *Worker) receive(m link.Message) {
	if member, name, isShare := wire.ParseTeamTopic(m.Topic); isShare {
		w.receiveShare(member, name, m.Payload)
		if w.config.Observe == nil { // which may keep the share
			traffic.Recycle(m.Payload)
		}
		return
	}
	robot, channel, ok := wire.ParseTopic(m.Topic)
	if !ok || channel != wire.Requests || len(m.Payload) > wire.MaxMessage {
		w.broken.Add(1)
		return
	}
	w.queue.submit(robot, m.Payload)
}

// turn works on a task for a while, and reports whether it is finished. A task
// that is alone may use every core.
func (w *Worker) turn(t *task, alone bool) bool {
	defer func(began time.Time) { w.busy.Add(int64(time.Since(began))) }(time.Now())
	if t.job == nil {
		var err error
		if t.job, err = w.evaluator.begin(t.robot, t.request); err != nil {
			w.broken.Add(1)
			w.log.Warn("dropped a broken request", "robot", t.robot, "error", err)
			return true
		}
	}
	if !t.job.done() {
		cores := 1
		if alone {
			cores = runtime.GOMAXPROCS(0)
		}
		t.job.advance(cores)
	}
	if t.job.done() {
		w.reply(t.robot, t.request, t.job.reply)
	}
	return t.job.done()
}

func (w *Worker) reply(robot string, request []byte, reply wire.Reply) {
	payload := reply.Marshal()
	if limit := w.link.MaxPayload(); limit > 0 && len(payload) > limit {
		fault := faultf(wire.BadShape, "the reply has %d bytes, and the NATS server takes %d: set max_payload: 4MB there", len(payload), limit)
		reply = wire.Reply{Header: reply.Header, Error: fault.Error()}
		payload = reply.Marshal()
	}
	switch {
	case reply.Code() == wire.UnknownGains:
		w.unknownGains.Add(1)
	case reply.Error != "":
		w.refused.Add(1)
		w.log.Warn("refused a request", "robot", robot, "error", reply.Error)
	case reply.Receipt() == nil:
		w.answered.Add(1)
	}
	topic := wire.Replies.Topic(robot)
	if w.config.Forward == nil {
		w.link.Give(link.Message{Topic: topic, Payload: payload})
		return
	}
	w.config.Forward(robot, request, payload, func(payload []byte) { w.link.Publish(link.Message{Topic: topic, Payload: payload}) })
}

// Wait returns nil once the worker is subscribed; see link.Link.Wait.
func (w *Worker) Wait(ctx context.Context) error { return w.link.Wait(ctx) }

// Err returns nil while the worker is subscribed, and otherwise why it is not.
func (w *Worker) Err() error { return w.link.Err() }

// Stats returns the counts since Start.
func (w *Worker) Stats() Stats {
	s := w.queue.stats()
	s.Answered, s.Refused, s.Broken = w.answered.Load(), w.refused.Load(), w.broken.Load()
	s.UnknownGains, s.GainBytes = w.unknownGains.Load(), w.evaluator.cache.size()
	s.Busy, s.Overloaded, s.Unsent = time.Duration(w.busy.Load()), w.overloaded.Load(), w.link.Load().Dropped
	return s
}

// Close drops what is waiting, disconnects, and lets current turns finish.
func (w *Worker) Close() {
	w.closeOnce.Do(func() { close(w.closing) })
	w.queue.close()
	w.link.Close()
	w.running.Wait()
}

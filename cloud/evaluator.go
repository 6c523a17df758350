// Package cloud is the untrusted side of the loop: it multiplies ciphertexts by
// public laws, or by gains that a robot has encrypted. It holds no key, and
// nothing between requests that it may not forget.
//
// An [Evaluator] answers one request; [Start] serves one to a fleet over MQTT
// or NATS. Neither trusts the robots.
package cloud

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"

	"github.com/veriloop/veriloop/shared/law"
	"github.com/veriloop/veriloop/shared/wire"
)

var schemes = []string{wire.SchemePaillier, wire.SchemeBGV}

// An Evaluator answers requests under Paillier for a set of laws, and under bgv
// for any robot's own. It is safe for concurrent use.
type Evaluator struct {
	cache   *cache
	schemes []string // that it serves

	mu   sync.RWMutex
	laws map[string][]served // the versions of each name
}

// NewEvaluator prepares the laws, of which there may be none. Laws that share a
// name are its versions: a request picks one by its digest, or else gets the first.
func NewEvaluator(laws ...*law.Law) (*Evaluator, error) {
	e := &Evaluator{laws: map[string][]served{}, cache: newCache(), schemes: schemes}
	if _, err := e.add(laws); err != nil {
		return nil, err
	}
	return e, nil
}

// Restrict makes e refuse requests under any other scheme than these. Call it before
// e is used.
func (e *Evaluator) Restrict(only ...string) error {
	for _, scheme := range only {
		if !slices.Contains(schemes, scheme) {
			return fmt.Errorf("%.64q is not a scheme: use %s", scheme, strings.Join(schemes, " or "))
		}
	}
	if len(e.laws) > 0 && !slices.Contains(only, wire.SchemePaillier) {
		return errNeedsPaillier
	}
	e.schemes = only
	return nil
}

// Answer returns the reply to a request, which may be a refusal. It returns an
// error if the request is too broken to answer. It takes each run for a robot of
// its own; use AnswerRobot if the sender is known.
func (e *Evaluator) Answer(request []byte) ([]byte, error) { return e.AnswerRobot("", request) }

// AnswerRobot is Answer for a request from the robot with that id, to whose share
// of the cache any encrypted gains go.
func (e *Evaluator) AnswerRobot(robot string, request []byte) ([]byte, error) {
	j, err := e.begin(robot, request)
	if err != nil {
		return nil, err
	}
	defer j.release()
	for !j.done() {
		j.advance(1)
	}
	return j.reply.Marshal(), nil
}

// A product is all that a job knows of a scheme: the work on one request.
type product interface {
	// advance works for a few milliseconds, on up to so many cores. It returns
	// the reply's columns once they are whole, and nil until then.
	advance(cores int) ([][][]byte, *wire.Fault)
	// size bounds the bytes that it holds, besides the request.
	size() int
	// release gives up its memory, the reply's included.
	release()
}

// A job is a request that is answered a little at a time, so that a large one can
// give way to others.
type job struct {
	product product // nil if the request is refused at once
	reply   wire.Reply
}

func (e *Evaluator) begin(robot string, payload []byte) (*job, error) {
	r, err := wire.ParseRequest(payload)
	fault, answerable := errors.AsType[*wire.Fault](err)
	if err != nil && !answerable {
		return nil, err
	}
	j := &job{reply: wire.Reply{Header: r.Header}}
	switch {
	case fault != nil:
	case !slices.Contains(e.schemes, r.Scheme):
		fault = faultf(wire.Unsupported, "the scheme %.64q is not served", r.Scheme)
	case r.Scheme == wire.SchemePaillier:
		j.product, fault = e.newPaillierProduct(r)
	case r.Scheme == wire.SchemeBGV:
		j.product, fault = e.newBGVProduct(robot, r)
	}
	if fault != nil {
		j.reply.Error = fault.Error()
	}
	return j, nil
}

func faultf(code wire.Code, format string, args ...any) *wire.Fault {
	return &wire.Fault{Code: code, Text: fmt.Sprintf(format, args...)}
}

func (j *job) done() bool { return j.reply.Error != "" || j.reply.Columns != nil }

func (j *job) advance(cores int) {
	var fault *wire.Fault
	if j.reply.Columns, fault = j.product.advance(cores); fault != nil {
		j.reply.Error = fault.Error()
	}
}

// release does nothing for a nil job.
func (j *job) release() {
	if j != nil && j.product != nil {
		j.product.release()
	}
}

// Package cloud is the untrusted side of the loop: it multiplies ciphertexts by
// public laws, or by gains that a robot has encrypted. It holds no key, and
// nothing between requests that it may not forget.
//
// An [Evaluator] answers one request; [Start] serves one to a fleet over MQTT.
// Neither trusts the robots.
package cloud

import (
	"errors"
	"fmt"

	"github.com/veriloop/veriloop/shared/law"
	"github.com/veriloop/veriloop/shared/wire"
)

// An Evaluator answers requests under Paillier for a set of laws, and under bgv
// for any robot's own. It is safe for concurrent use.
type Evaluator struct {
	laws  map[string][]served // the versions of each name
	cache *cache
}

// NewEvaluator prepares the laws, of which there may be none. Laws that share a
// name are its versions: a request picks one by its digest, or else gets the first.
func NewEvaluator(laws ...*law.Law) (*Evaluator, error) {
	e := &Evaluator{laws: map[string][]served{}, cache: newCache()}
	for _, l := range laws {
		if l == nil {
			return nil, errors.New("a law is nil")
		}
		e.serve(l)
	}
	return e, nil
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
}

// A job is a request that is answered a little at a time, so that a large one can
// give way to others.
type job struct {
	product product // nil when done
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
	case r.Scheme == wire.SchemePaillier:
		j.product, fault = e.admitPaillier(r)
	case r.Scheme == wire.SchemeBGV:
		j.product, fault = e.admitBGV(robot, r)
	default:
		fault = faultf(wire.Unsupported, "the scheme %.64q is not served", r.Scheme)
	}
	if fault != nil {
		j.reply.Error = fault.Error()
	}
	return j, nil
}

func faultf(code wire.Code, format string, args ...any) *wire.Fault {
	return &wire.Fault{Code: code, Text: fmt.Sprintf(format, args...)}
}

func (j *job) done() bool { return j.product == nil }

func (j *job) advance(cores int) {
	switch columns, fault := j.product.advance(cores); {
	case fault != nil:
		j.product, j.reply.Error = nil, fault.Error()
	case columns != nil:
		j.product, j.reply.Columns = nil, columns
	}
}

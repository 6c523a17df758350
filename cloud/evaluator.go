// Package cloud is the untrusted side of the loop: it applies public laws to
// ciphertexts. It holds no key, and no state between requests.
//
// An [Evaluator] answers one request; [Start] serves one to a fleet over MQTT.
// Neither trusts the robots.
package cloud

import (
	"errors"
	"fmt"
	"reflect"

	"github.com/veriloop/veriloop/shared/law"
	"github.com/veriloop/veriloop/shared/paillier"
	"github.com/veriloop/veriloop/shared/wire"
)

// turnCost is the work in one turn of a job, in multiplications at 2048 bits:
// a few columns of the paper's law.
const turnCost = 800

// An Evaluator answers requests for a set of laws. It is safe for concurrent use.
type Evaluator struct{ laws map[string]served }

type served struct {
	law    *law.Law
	matrix *paillier.Matrix
}

// NewEvaluator prepares the laws. Two may share a name only if their quantised
// gains are the same.
func NewEvaluator(laws ...*law.Law) (*Evaluator, error) {
	e := &Evaluator{laws: map[string]served{}}
	for _, l := range laws {
		gains := l.Quantised()
		if other, taken := e.laws[l.Name()]; taken && !reflect.DeepEqual(other.law.Quantised(), gains) {
			return nil, fmt.Errorf("two different laws are named %q", l.Name())
		}
		e.laws[l.Name()] = served{l, paillier.NewMatrix(gains)}
	}
	return e, nil
}

// Answer returns the reply to a request, which may be a refusal. It returns an
// error if the request is too broken to answer.
func (e *Evaluator) Answer(request []byte) ([]byte, error) {
	j, err := e.begin(request)
	if err != nil {
		return nil, err
	}
	for !j.done() {
		j.advance()
	}
	return j.reply.Marshal(), nil
}

// A job is a request that is answered a few columns at a time, so that a large
// one can give way to others.
type job struct {
	key     *paillier.PublicKey
	matrix  *paillier.Matrix
	pending [][][]byte
	reply   wire.Reply
}

func (e *Evaluator) begin(payload []byte) (*job, error) {
	r, err := wire.ParseRequest(payload)
	fault, answerable := errors.AsType[*wire.Fault](err)
	if err != nil && !answerable {
		return nil, err
	}
	j := &job{reply: wire.Reply{Header: r.Header}}
	if fault == nil {
		fault = e.admit(j, r)
	}
	if fault != nil {
		j.refuse(fault)
	}
	return j, nil
}

func (e *Evaluator) admit(j *job, r wire.Request) *wire.Fault {
	if r.Scheme != wire.SchemePaillier {
		return &wire.Fault{Code: wire.Unsupported, Text: fmt.Sprintf("the scheme %.64q is not served", r.Scheme)}
	}
	s, known := e.laws[r.Law]
	if !known {
		return &wire.Fault{Code: wire.UnknownLaw, Text: fmt.Sprintf("no law named %.64q is served", r.Law)}
	}
	key, err := paillier.ParsePublicKey(r.N)
	if err != nil {
		return &wire.Fault{Code: wire.BadKey, Text: err.Error()}
	}
	shape := s.law.Shape()
	for _, column := range r.Columns {
		if len(column) != shape.Signals() {
			return &wire.Fault{Code: wire.BadShape, Text: fmt.Sprintf("the law takes %d entries a column, not %d", shape.Signals(), len(column))}
		}
	}
	if err := wire.CheckSize(len(r.Columns), shape.Results(), key.Bits()); err != nil {
		return &wire.Fault{Code: wire.BadShape, Text: "the reply would be too large: " + err.Error()}
	}
	j.key, j.matrix, j.pending = key, s.matrix, r.Columns
	return nil
}

func (j *job) done() bool { return len(j.pending) == 0 }

// advance answers about turnCost's worth of columns, and at least one.
func (j *job) advance() {
	kilobits := (j.key.Bits() + 1023) / 1024
	each := max(j.matrix.Cost()*kilobits*kilobits/4, 1)
	n := min(max(turnCost/each, 1), len(j.pending))
	results, err := j.matrix.Apply(j.key, j.pending[:n])
	if err != nil {
		j.refuse(&wire.Fault{Code: wire.BadCiphertext, Text: err.Error()})
	} else {
		j.pending, j.reply.Columns = j.pending[n:], append(j.reply.Columns, results...)
	}
}

func (j *job) refuse(f *wire.Fault) {
	j.pending, j.reply.Columns, j.reply.Error = nil, nil, f.Error()
}

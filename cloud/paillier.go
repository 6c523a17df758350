package cloud

import (
	"bytes"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"slices"

	"github.com/veriloop/veriloop/shared/law"
	"github.com/veriloop/veriloop/shared/paillier"
	"github.com/veriloop/veriloop/shared/wire"
)

// turnCost is the work in one turn of a job, in multiplications at 2048 bits:
// a few columns of the paper's law.
const turnCost = 800

// served is one version of a public law.
type served struct {
	shape  law.Shape
	digest []byte
	matrix *paillier.Matrix
}

var errNeedsPaillier = errors.New("a law is given that needs the scheme paillier")

// add serves the laws that are new, and returns those that were served before.
func (e *Evaluator) add(laws []*law.Law) (before map[string][]served, err error) {
	switch {
	case slices.Contains(laws, nil):
		return nil, errors.New("a law is nil")
	case len(laws) > 0 && !slices.Contains(e.schemes, wire.SchemePaillier):
		return nil, errNeedsPaillier
	}
	before = e.served()
	for _, l := range laws {
		gains := l.Quantised()
		digest := wire.LawDigest(gains)
		if _, fault := e.find(l.Name(), digest); fault == nil {
			continue
		}
		s := served{l.Shape(), digest, paillier.NewMatrix(gains)}
		e.mu.Lock()
		e.laws[l.Name()] = append(e.laws[l.Name()], s)
		e.mu.Unlock()
	}
	return before, nil
}

func (e *Evaluator) served() map[string][]served {
	e.mu.RLock()
	defer e.mu.RUnlock()
	return maps.Clone(e.laws)
}

func (e *Evaluator) find(name string, digest []byte) (served, *wire.Fault) {
	e.mu.RLock()
	defer e.mu.RUnlock()
	versions := e.laws[name]
	if versions == nil {
		return served{}, faultf(wire.UnknownLaw, "no law named %.64q is served", name)
	}
	for _, s := range versions {
		if digest == nil || bytes.Equal(digest, s.digest) {
			return s, nil
		}
	}
	return served{}, faultf(wire.UnknownLaw, "the cloud has other gains under the name %.64q, or another gain_delta: its digest is %x, and the robot's %x",
		name, versions[0].digest[:4], digest[:4])
}

// logLaws leaves out those that were served before.
func (e *Evaluator) logLaws(log *slog.Logger, before map[string][]served) {
	laws := e.served()
	for _, name := range slices.Sorted(maps.Keys(laws)) {
		for _, s := range laws[name][len(before[name]):] {
			log.Info("serving a law under paillier", "law", name, "size", fmt.Sprint(s.shape.Results(), "x", s.shape.Signals()), "digest", fmt.Sprintf("%x", s.digest[:4]))
		}
	}
}

// A paillierProduct is worked on a few columns at a time.
type paillierProduct struct {
	served
	key              *paillier.PublicKey
	pending, results [][][]byte
}

func (e *Evaluator) newPaillierProduct(r wire.Request) (product, *wire.Fault) {
	s, fault := e.find(r.Law, r.Digest)
	if fault != nil {
		return nil, fault
	}
	key, err := paillier.ParsePublicKey(r.N)
	if err != nil {
		return nil, faultf(wire.BadKey, "%v", err)
	}
	for _, column := range r.Columns {
		if len(column) != s.shape.Signals() {
			return nil, faultf(wire.BadShape, "the law takes %d entries a column, not %d", s.shape.Signals(), len(column))
		}
	}
	if s.shape.Results() > wire.MaxRows {
		return nil, faultf(wire.BadShape, "the law has %d results, and the limit under Paillier is %d", s.shape.Results(), wire.MaxRows)
	}
	if err := wire.CheckSize(len(r.Columns), s.shape.Results(), key.Bits()); err != nil {
		return nil, faultf(wire.BadShape, "the reply would be too large: %v", err)
	}
	return &paillierProduct{served: s, key: key, pending: r.Columns}, nil
}

// advance answers about turnCost's worth of columns, and at least one.
func (p *paillierProduct) advance(int) ([][][]byte, *wire.Fault) {
	kilobits := (p.key.Bits() + 1023) / 1024
	each := max(p.matrix.Cost()*kilobits*kilobits/4, 1)
	n := min(max(turnCost/each, 1), len(p.pending))
	results, err := p.matrix.Apply(p.key, p.pending[:n])
	if err != nil {
		return nil, faultf(wire.BadCiphertext, "%v", err)
	}
	p.pending, p.results = p.pending[n:], append(p.results, results...)
	if len(p.pending) > 0 {
		return nil, nil
	}
	return p.results, nil
}

func (p *paillierProduct) size() int {
	return len(p.results) * p.shape.Results() * (p.key.Bits()/4 + 2)
}

func (*paillierProduct) release() {}

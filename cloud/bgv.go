package cloud

import (
	"errors"
	"time"

	"github.com/veriloop/veriloop/shared/bgv"
	"github.com/veriloop/veriloop/shared/wire"
)

// A bgvProduct is worked on a few ciphertexts at a time.
type bgvProduct struct {
	request wire.Request
	gains   *bgv.Gains
	product *bgv.Product // nil before the first turn
}

func (e *Evaluator) admitBGV(robot string, r wire.Request) (product, *wire.Fault) {
	layout, name := bgv.Layout(r.Layout), digest(r.Digest)
	if err := layout.Check(); err != nil {
		return nil, faultf(wire.BadShape, "%v", err)
	}
	if robot == "" {
		robot = "/" + string(r.Run[:]) // no id has a slash
	}
	gains := e.cache.get(robot, name, time.Now())
	switch {
	case gains != nil:
	case r.Gains == nil:
		return nil, faultf(wire.UnknownGains, "this worker does not hold the gains; attach them")
	case bgv.Digest(r.Gains) != name:
		return nil, faultf(wire.BadCiphertext, "the gains do not have the request's digest")
	default:
		var err error
		if gains, err = bgv.ParseGains(layout, r.Gains); err != nil {
			return nil, ciphertextFault(err)
		}
		e.cache.put(robot, r.Run, name, gains, time.Now())
	}
	return &bgvProduct{request: r, gains: gains}, nil
}

func ciphertextFault(err error) *wire.Fault {
	if errors.Is(err, bgv.ErrShape) {
		return faultf(wire.BadShape, "%v", err)
	}
	return faultf(wire.BadCiphertext, "%v", err)
}

func (p *bgvProduct) advance(cores int) ([][][]byte, *wire.Fault) {
	r := p.request
	if r.Columns == nil {
		return wire.Receipt(r.Header, r.Digest).Columns, nil
	}
	if p.product == nil {
		var err error
		if p.product, err = p.gains.Multiply(bgv.Layout(r.Layout), r.Columns[0], cores); err != nil {
			return nil, ciphertextFault(err)
		}
	}
	if reply := p.product.Advance(cores); reply != nil {
		return [][][]byte{reply}, nil
	}
	return nil, nil
}

// size counts the gains, as the cache may have let go of them.
func (p *bgvProduct) size() int { return p.gains.Size() + p.product.Size() }

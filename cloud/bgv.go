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
	gains   *entry
	cache   *cache
	product *bgv.Product // nil before the first turn
}

func (e *Evaluator) newBGVProduct(robot string, r wire.Request) (product, *wire.Fault) {
	layout, name := bgv.Layout(r.Layout), digest(r.Digest)
	if err := layout.Check(); err != nil {
		return nil, faultf(wire.BadShape, "%v", err)
	}
	if r.Gains != nil && bgv.Digest(r.Gains) != name {
		return nil, faultf(wire.BadCiphertext, "the gains do not have the request's digest")
	}
	if robot == "" {
		robot = "/" + string(r.Run[:]) // no id has a slash
	}
	p := &bgvProduct{request: r, gains: e.cache.find(robot, name), cache: e.cache}
	switch {
	case p.gains != nil:
	case r.Gains == nil:
		return nil, faultf(wire.UnknownGains, "this worker does not hold the gains; attach them")
	default:
		gains, err := bgv.ParseGains(layout, r.Gains)
		if err != nil {
			return nil, ciphertextFault(err)
		}
		p.gains = &entry{robot: robot, run: r.Run, name: name, gains: gains}
	}
	return p, nil
}

func ciphertextFault(err error) *wire.Fault {
	if errors.Is(err, bgv.ErrShape) {
		return faultf(wire.BadShape, "%v", err)
	}
	return faultf(wire.BadCiphertext, "%v", err)
}

// advance lets the gains take room in the cache only once the request is sound.
func (p *bgvProduct) advance(cores int) ([][][]byte, *wire.Fault) {
	r := p.request
	if r.Columns == nil {
		if err := p.gains.gains.Check(bgv.Layout(r.Layout)); err != nil {
			return nil, ciphertextFault(err)
		}
		p.cache.use(p.gains, time.Now())
		return wire.Receipt(r.Header, r.Digest).Columns, nil
	}
	if p.product == nil {
		var err error
		if p.product, err = p.gains.gains.Multiply(bgv.Layout(r.Layout), r.Columns[0], cores); err != nil {
			return nil, ciphertextFault(err)
		}
		p.cache.use(p.gains, time.Now())
	}
	if reply := p.product.Advance(cores); reply != nil {
		return [][][]byte{reply}, nil
	}
	return nil, nil
}

// size counts the gains only if the cache does not.
func (p *bgvProduct) size() int {
	if p.cache.holds(p.gains) {
		return p.product.Size()
	}
	return p.gains.gains.Size() + p.product.Size()
}

func (p *bgvProduct) release() {
	if p.product != nil {
		p.product.Release()
	}
}

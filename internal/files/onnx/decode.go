package onnx

import (
	"bytes"
	"errors"
	"fmt"
	"math"

	"google.golang.org/protobuf/encoding/protowire"
)

// This file decodes the messages of onnx.proto, whose field numbers it uses.

const lfsMark = "version https://git-lfs"

var (
	errBroken = errors.New("this is not an ONNX model, or it is damaged or cut short")
	errLFS    = errors.New("this is a Git LFS pointer, not the model\nhint: fetch the model with git lfs pull")
)

type graph struct {
	nodes           []node
	tensors         map[string][]byte // decoded when they are needed
	inputs, outputs []port
}

type node struct {
	op, name        string
	inputs, outputs []string
	attributes      map[string]attribute
	drawn           bool // it stands for a random draw
}

type attribute struct {
	floats []float64
	ints   []int64
	text   string
	tensor []byte
}

// A port is an input or output of the graph. A free dimension is 0.
type port struct {
	name string
	dims []int64
}

// A field holds a number or bytes, by its wire type.
type field struct {
	id     protowire.Number
	kind   protowire.Type
	number uint64
	bytes  []byte
}

// each visits the fields of a message.
func each(message []byte, visit func(field) error) error {
	for len(message) > 0 {
		id, kind, n := protowire.ConsumeTag(message)
		if n < 0 {
			return errBroken
		}
		f, rest, err := consume(message[n:], kind)
		f.id, message = id, rest
		if err == nil {
			err = visit(f)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func consume(b []byte, kind protowire.Type) (f field, rest []byte, err error) {
	n := -1
	switch f.kind = kind; kind {
	case protowire.VarintType:
		f.number, n = protowire.ConsumeVarint(b)
	case protowire.Fixed32Type:
		var bits uint32
		bits, n = protowire.ConsumeFixed32(b)
		f.number = uint64(bits)
	case protowire.Fixed64Type:
		f.number, n = protowire.ConsumeFixed64(b)
	case protowire.BytesType:
		f.bytes, n = protowire.ConsumeBytes(b)
	}
	if n < 0 {
		return f, nil, errBroken
	}
	return f, b[n:], nil
}

// appendNumbers adds a repeated field's values, packed or not, up to a limit.
func appendNumbers[T int64 | float64](list *[]T, f field, kind protowire.Type, convert func(uint64) T, limit int) error {
	if f.kind == kind {
		*list = append(*list, convert(f.number))
	} else if f.kind != protowire.BytesType {
		return errBroken
	}
	for packed := f.bytes; len(packed) > 0 && len(*list) <= limit; {
		value, rest, err := consume(packed, kind)
		if err != nil {
			return err
		}
		*list, packed = append(*list, convert(value.number)), rest
	}
	if len(*list) > limit {
		return fmt.Errorf("a list in the model is longer than the limit of %d", limit)
	}
	return nil
}

func asInt(bits uint64) int64       { return int64(bits) }
func asFloat32(bits uint64) float64 { return float64(math.Float32frombits(uint32(bits))) }

func decodeModel(data []byte) (*graph, error) {
	switch {
	case bytes.HasPrefix(data, []byte(lfsMark)):
		return nil, errLFS
	case bytes.HasPrefix(data, []byte("PK\x03\x04")), bytes.HasPrefix(data, []byte("\x89HDF")):
		return nil, errors.New("this is a checkpoint or an archive, not an ONNX model\nhint: export it with torch.onnx.export or tf2onnx")
	}
	g := &graph{tensors: map[string][]byte{}}
	err := each(data, func(f field) error {
		if f.id == 7 {
			return each(f.bytes, g.decodeField)
		}
		return nil
	})
	if err == nil && (len(g.inputs) == 0 || len(g.outputs) == 0) {
		err = fmt.Errorf("%w: it has no graph with an input and an output", errBroken)
	}
	return g, err
}

func (g *graph) decodeField(f field) error {
	if max(len(g.nodes), len(g.tensors), len(g.inputs), len(g.outputs)) > maxEntries {
		return fmt.Errorf("the model has more nodes or tensors than the limit of %d", maxEntries)
	}
	switch f.id {
	case 1:
		n, err := decodeNode(f.bytes)
		g.nodes = append(g.nodes, n)
		return err
	case 5:
		name, err := find(f.bytes, 8)
		g.tensors[string(name)] = f.bytes
		return err
	case 11:
		p, err := decodePort(f.bytes)
		g.inputs = append(g.inputs, p)
		return err
	case 12:
		name, err := find(f.bytes, 1)
		g.outputs = append(g.outputs, port{name: string(name)})
		return err
	}
	return nil
}

// find follows a path of field numbers, and returns nil if it leads nowhere.
func find(message []byte, path ...protowire.Number) ([]byte, error) {
	for _, id := range path {
		var inner []byte
		err := each(message, func(f field) error {
			if f.id == id {
				inner = f.bytes
			}
			return nil
		})
		message = inner
		if err != nil {
			return nil, err
		}
	}
	return message, nil
}

func decodePort(message []byte) (port, error) {
	name, err := find(message, 1)
	if err != nil {
		return port{}, err
	}
	p := port{name: string(name)}
	shape, err := find(message, 2, 1, 2) // type, tensor_type, shape
	if err != nil {
		return p, err
	}
	err = each(shape, func(dim field) error {
		p.dims = append(p.dims, 0)
		if len(p.dims) > maxRank {
			return fmt.Errorf("the input %.60q has more than %d dimensions", p.name, maxRank)
		}
		return each(dim.bytes, func(f field) error {
			if f.id == 1 {
				p.dims[len(p.dims)-1] = asInt(f.number)
			}
			return nil
		})
	})
	return p, err
}

func decodeNode(message []byte) (node, error) {
	const maxParts = 256
	n, domain, parts := node{attributes: map[string]attribute{}}, "", 0
	err := each(message, func(f field) (err error) {
		parts++
		if parts > maxParts {
			return fmt.Errorf("a node has more than %d inputs, outputs and attributes", maxParts)
		}
		switch f.id {
		case 1:
			n.inputs = append(n.inputs, string(f.bytes))
		case 2:
			n.outputs = append(n.outputs, string(f.bytes))
		case 3:
			n.name = string(f.bytes)
		case 4:
			n.op = string(f.bytes)
		case 5:
			err = n.decodeAttribute(f.bytes)
		case 7:
			domain = string(f.bytes)
		}
		return err
	})
	if domain != "" && domain != "ai.onnx" {
		n.op = domain + "." + n.op
	}
	return n, err
}

func (n *node) decodeAttribute(message []byte) error {
	var a attribute
	var name string
	err := each(message, func(f field) error {
		switch f.id {
		case 1:
			name = string(f.bytes)
		case 2, 7:
			return appendNumbers(&a.floats, f, protowire.Fixed32Type, asFloat32, maxWidth)
		case 3, 8:
			return appendNumbers(&a.ints, f, protowire.VarintType, asInt, maxWidth)
		case 4:
			a.text = string(f.bytes)
		case 5:
			a.tensor = f.bytes
		}
		return nil
	})
	n.attributes[name] = a
	return err
}

// float reads an attribute. Some writers leave out a value that is zero.
func (n node) float(name string, fallback float64) float64 {
	if a, given := n.attributes[name]; given {
		return append(a.floats, 0)[0]
	}
	return fallback
}

func (n node) int(name string, fallback int64) int64 {
	if a, given := n.attributes[name]; given {
		return append(a.ints, 0)[0]
	}
	return fallback
}

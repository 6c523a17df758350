package device

import (
	"cmp"
	"fmt"
	"math"
)

// A Point is where one signal is. Its value is Scale·raw + Offset.
type Point struct {
	Type          Type    // of raw; by default Uint16 in a register, Bool in a coil, and Float64 in a message
	Scale, Offset float64 // a Scale of 0 stands for 1

	// Under Modbus:
	Unit    uint8
	Table   Table
	Address uint16 // from 0, as on the wire
	Order   string // of the bytes on the wire, where a is the highest: abcd (default), cdab, badc or dcba
	Bit     *uint8 // to read only this bit of an integer, where 0 is the lowest

	// Under MQTT and ROS:
	Topic   string
	Field   string // a path into JSON, such as position.0; empty for a bare number
	Message string // the ROS type, which only a point that is written needs
}

// A Table is one of the four address spaces of Modbus.
type Table string

// The tables.
const (
	Holding  Table = "holding"
	Input    Table = "input"
	Coil     Table = "coil"
	Discrete Table = "discrete"
)

func (t Table) hasBits() bool { return t == Coil || t == Discrete }

// A Type says which raw values a point can hold.
type Type string

// The types. No register is a Float64.
const (
	Bool    Type = "bool"
	Uint16  Type = "uint16"
	Int16   Type = "int16"
	Uint32  Type = "uint32"
	Int32   Type = "int32"
	Float32 Type = "float32"
	Float64 Type = "float64"
)

var types = map[Type]struct {
	low, high float64
	whole     bool
	words     int // registers, or coils
}{
	Bool:    {0, 1, true, 1},
	Uint16:  {0, math.MaxUint16, true, 1},
	Int16:   {math.MinInt16, math.MaxInt16, true, 1},
	Uint32:  {0, math.MaxUint32, true, 2},
	Int32:   {math.MinInt32, math.MaxInt32, true, 2},
	Float32: {-math.MaxFloat32, math.MaxFloat32, false, 2},
	Float64: {-math.MaxFloat64, math.MaxFloat64, false, 0},
}

func (p Point) rawType() Type {
	switch {
	case p.Type != "":
		return p.Type
	case p.Table.hasBits():
		return Bool
	case p.Table != "":
		return Uint16
	}
	return Float64
}

// String names the point, for messages.
func (p Point) String() string {
	switch {
	case p.Table != "" && p.Unit != 1:
		return fmt.Sprintf("%s %d of unit %d", p.Table, p.Address, p.Unit)
	case p.Table != "":
		return fmt.Sprintf("%s %d", p.Table, p.Address)
	case p.Field != "":
		return p.Field + " of " + p.Topic
	}
	return p.Topic
}

func (p Point) value(raw float64) float64 { return cmp.Or(p.Scale, 1)*raw + p.Offset }

// raw returns the raw value nearest to x that the point can hold. fits is false if
// x lies beyond all of them.
func (p Point) raw(x float64) (raw float64, fits bool) {
	t := types[p.rawType()]
	exact := (x - p.Offset) / cmp.Or(p.Scale, 1)
	if t.whole {
		exact = math.Round(exact)
	}
	raw = min(max(exact, t.low), t.high) + 0 // adding zero clears a negative zero
	return raw, raw == exact
}

// Range returns the least and the greatest value that the point can hold.
func (p Point) Range() (low, high float64) {
	t := types[p.rawType()]
	a, b := p.value(t.low), p.value(t.high)
	return min(a, b), max(a, b)
}

func finite(x float64) bool { return math.Abs(x) <= math.MaxFloat64 }

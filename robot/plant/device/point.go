package device

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"time"
)

// A Point is where one signal is. Its value is Scale·raw + Offset.
type Point struct {
	Type          Type    // of raw; by default Uint16 in a register, Bool in a coil, and Float64 in a message
	Scale, Offset float64 // a Scale of 0 stands for 1

	// For a point that is read:
	Invalid *Invalid

	// For an input:
	RoundDown bool          // to a whole raw value, in place of the nearest that fits
	Least     float64       // if not 0, an input below it is written as 0
	Refresh   time.Duration // if not 0, an input that has not changed is written only after so long

	// Under Modbus:
	Unit     uint8
	Table    Table
	Address  uint16 // from 0, as on the wire
	Order    string // of the bytes on the wire, where a is the highest: abcd (default), cdab, badc or dcba
	Bit      *uint8 // to read only this bit of an integer, where 0 is the lowest
	Exponent *Point // an Int16 register: Scale is multiplied by ten to that power

	// Under MQTT and ROS:
	Topic   string
	Field   string    // a path into JSON, such as position.0; empty for a bare number
	Pointer string    // in place of Field, a JSON Pointer (RFC 6901): its keys may be empty, or hold a point
	Payload string    // under MQTT, in place of Field: the message, with {u} for the value
	Words   [2]string // for 0 and 1, in place of a number
	Name    string    // under ROS: the point is that entry of Field which has this in the message's list "name"
	Message string    // the ROS type, which only a point that is written needs
}

// Invalid lists the raw values by which a device says that it has no value.
type Invalid struct {
	Bits    []uint64 // of a point's registers, whatever its type
	Numbers []float64
}

func (v *Invalid) has(p Point, r reading) bool {
	return v != nil && (slices.Contains(v.Numbers, r.raw) || (r.words != nil && slices.Contains(v.Bits, p.bits(r.words))))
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

// The types.
const (
	Bool    Type = "bool"
	Uint16  Type = "uint16"
	Int16   Type = "int16"
	Uint32  Type = "uint32"
	Int32   Type = "int32"
	Uint64  Type = "uint64"
	Int64   Type = "int64"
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
	Uint64:  {0, 1<<64 - 1<<11, true, 4}, // the most that a float64 holds exactly
	Int64:   {math.MinInt64, 1<<63 - 1<<10, true, 4},
	Float32: {-math.MaxFloat32, math.MaxFloat32, false, 2},
	Float64: {-math.MaxFloat64, math.MaxFloat64, false, 4},
}

func (p Point) rawType() Type {
	switch {
	case p.Type != "":
		return p.Type
	case p.Table.hasBits(), p.hasWords():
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
	case p.Name != "":
		return fmt.Sprintf("%s of %s in %s", p.Field+p.Pointer, p.Name, p.Topic)
	case p.Field+p.Pointer+p.Payload != "":
		return p.Field + p.Pointer + p.Payload + " of " + p.Topic
	}
	return p.Topic
}

func (p Point) value(raw float64) float64 { return cmp.Or(p.Scale, 1)*raw + p.Offset }

// scaled returns the point as it is while its Exponent holds that value.
func (p Point) scaled(exponent int) Point {
	p.Scale, p.Exponent = cmp.Or(p.Scale, 1)*math.Pow10(exponent), nil
	return p
}

// noise is how far arithmetic may leave a number short of the one that was meant.
const noise = 1e-9

// raw returns the raw value that is written for the input x. fits is false if x lies
// beyond all that the point can hold.
func (p Point) raw(x float64) (raw float64, fits bool) {
	raw, fits = p.round(x)
	if p.Least != 0 && min(x, p.value(raw)) < p.Least*(1-noise) {
		return p.round(0)
	}
	return raw, fits
}

func (p Point) round(x float64) (raw float64, fits bool) {
	t := types[p.rawType()]
	exact := (x - p.Offset) / cmp.Or(p.Scale, 1)
	switch {
	case p.RoundDown && p.Scale < 0:
		exact = math.Ceil(exact - noise)
	case p.RoundDown:
		exact = math.Floor(exact + noise)
	case t.whole:
		exact = math.Round(exact)
	}
	raw = min(max(exact, t.low), t.high) + 0 // adding zero clears a negative zero
	return raw, raw == exact
}

// Written returns the value that the device gets for the input x. With an Exponent,
// only a [Session] knows that, and this takes the power to be 0.
func (p Point) Written(x float64) float64 {
	raw, _ := p.raw(x)
	if p.rawType() == Float32 {
		raw = float64(float32(raw))
	}
	return significant(p.value(raw), 14)
}

// significant keeps so many digits, to drop the rounding noise of a scale.
func significant(x float64, digits int) float64 {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(x, 'g', digits, 64), 64) // it cannot fail
	return rounded
}

// Range returns the least and the greatest value that the point can hold, under any Exponent.
func (p Point) Range() (low, high float64) {
	if p.Exponent != nil {
		p = p.scaled(maxExponent)
	}
	t := types[p.rawType()]
	a, b := p.value(t.low), p.value(t.high)
	return min(a, b), max(a, b)
}

func finite(x float64) bool { return math.Abs(x) <= math.MaxFloat64 }

package plants

import (
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/veriloop/veriloop/internal/files/yamlfile"
	"github.com/veriloop/veriloop/robot/plant/device"
)

func modbusPlant() plantType {
	return plantType{"modbus", deviceKeys("address", "unit", "baud", "parity", "stop_bits", "write", "pause", "settle"), (*reader).readModbus}
}

func (s *reader) readModbus(n yamlfile.Node) {
	c := device.Config{Driver: device.Modbus, Address: n.Get("address").Required().Text("")}
	serial := strings.HasPrefix(c.Address, "rtu://")
	for _, key := range []string{"baud", "parity", "stop_bits"} {
		if !serial && n.Get(key).Present() {
			n.Get(key).Failf("goes with an address rtu://… only")
		}
	}
	c.Serial = device.Serial{
		Baud:     uint(n.Get("baud").Int(0, 300, 4_000_000)),
		Parity:   n.Get("parity").Choice("even", "odd", "none"),
		StopBits: uint(n.Get("stop_bits").Int(0, 1, 2)),
	}
	c.Pause, c.Settle = readQuiet(n.Get("pause")), readQuiet(n.Get("settle"))
	if n.Get("write").Present() {
		c.Write = device.WriteMode(n.Get("write").Choice(string(device.Single), string(device.Multiple)))
	}
	lowest, highest := 0, math.MaxUint8
	if strings.HasPrefix(c.Address, "rtu") { // where 0 is a broadcast, which every device obeys and none answers
		lowest, highest = 1, 247
	}
	unit := n.Get("unit").Int(1, lowest, highest)
	s.readDevice(n, c, func(at yamlfile.Node) device.Point {
		p := readRegister(pointKeys(at, append(tables(), "order", "bit", "unit", "exponent")...))
		p.Type, p.Unit = readType(at.Get("type")), uint8(at.Get("unit").Int(unit, lowest, highest))
		if at.Get("bit").Present() {
			p.Bit = new(uint8(at.Get("bit").Int(0, 0, 63)))
		}
		if exponent := at.Get("exponent"); exponent.Present() {
			p.Exponent = new(readRegister(exponent.Keys(string(device.Holding), string(device.Input))))
			p.Exponent.Unit, p.Exponent.Order = p.Unit, p.Order
		}
		return p
	})
}

// readQuiet is strict, since manuals give these times in milliseconds, and a stop waits for them.
func readQuiet(n yamlfile.Node) time.Duration {
	const longest = 10 * time.Second
	d := n.Duration(0)
	if d > longest {
		n.Failf("is %v, and the limit is %v\nhint: write seconds, as in 0.05, or add a unit, as in 50ms", d, longest)
	}
	return d
}

func tables() []string {
	return []string{string(device.Holding), string(device.Input), string(device.Coil), string(device.Discrete)}
}

func readRegister(n yamlfile.Node) (p device.Point) {
	given := slices.DeleteFunc(tables(), func(table string) bool { return !n.Get(table).Present() })
	if len(given) != 1 {
		n.Failf("a point has one of holding, input, coil and discrete, as in {holding: 10}")
		return p
	}
	p.Table, p.Address = device.Table(given[0]), readAddress(n.Get(given[0]))
	p.Order = n.Get("order").Choice("abcd", "cdab", "badc", "dcba")
	return p
}

// readAddress also takes hexadecimal, in which many manuals give addresses.
func readAddress(n yamlfile.Node) uint16 {
	digits, isHex := strings.CutPrefix(strings.ToLower(n.Text("")), "0x")
	if !isHex {
		return uint16(n.Int(0, 0, math.MaxUint16))
	}
	address, err := strconv.ParseUint(digits, 16, 16)
	if err != nil {
		n.Failf("must be an address from 0x0 to 0xFFFF")
	}
	return uint16(address)
}

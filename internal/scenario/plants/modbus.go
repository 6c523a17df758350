package plants

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/veriloop/veriloop/internal/files/yamlfile"
	"github.com/veriloop/veriloop/robot/plant/device"
)

func modbusPlant() plantType {
	return plantType{"modbus", deviceKeys("address", "unit", "baud", "parity", "stop_bits"), (*reader).readModbus}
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
	lowest, highest := 0, math.MaxUint8
	if serial { // where 0 is a broadcast, which every device obeys and none answers
		lowest, highest = 1, 247
	}
	unit := n.Get("unit").Int(1, lowest, highest)
	s.readDevice(n, c, func(at yamlfile.Node) device.Point {
		p := readRegister(at)
		p.Unit = uint8(at.Get("unit").Int(unit, lowest, highest))
		return p
	})
}

func readRegister(n yamlfile.Node) (p device.Point) {
	tables := []string{string(device.Holding), string(device.Input), string(device.Coil), string(device.Discrete)}
	pointKeys(n, append(tables, "order", "bit", "unit")...)
	tables = slices.DeleteFunc(tables, func(table string) bool { return !n.Get(table).Present() })
	if len(tables) != 1 {
		n.Failf("a point has one of holding, input, coil and discrete, as in {holding: 10}")
		return p
	}
	p.Table, p.Address = device.Table(tables[0]), readAddress(n.Get(tables[0]))
	p.Type = readType(n.Get("type"), device.Uint16, device.Int16, device.Uint32, device.Int32, device.Float32, device.Bool)
	p.Order = n.Get("order").Choice("abcd", "cdab", "badc", "dcba")
	if n.Get("bit").Present() {
		p.Bit = new(uint8(n.Get("bit").Int(0, 0, 31)))
	}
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

package scenario

import (
	"fmt"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/veriloop/veriloop/robot"
	"github.com/veriloop/veriloop/robot/plant/device"
)

func withPlant(keys string) string { return "period: 2\ncontroller: {kp: 1}\nplant: {" + keys + "}\n" }

func TestPointsAreReadAsWritten(t *testing.T) {
	s, err := load(t, withPlant(`type: modbus, address: "rtu:///dev/ttyUSB0", baud: 9600, parity: none, unit: 4, timeout: 200ms,
  y: {input: 0x0A, type: Float32, order: CDAB, unit: 5}, u: [{holding: 0, scale: 0.01, offset: -20}], manual: {holding: 7, bit: 0}`))
	if err != nil {
		t.Fatal(err)
	}
	got, _ := s.Equipment()
	want := device.Config{
		Driver: device.Modbus, Address: "rtu:///dev/ttyUSB0", Timeout: 200 * time.Millisecond, Serial: device.Serial{Baud: 9600, Parity: "none"},
		Y:         []device.Point{{Unit: 5, Table: device.Input, Address: 10, Type: device.Float32, Order: "cdab", Scale: 1}},
		U:         []device.Point{{Unit: 4, Table: device.Holding, Order: "abcd", Scale: 0.01, Offset: -20}},
		Manual:    &device.Point{Unit: 4, Table: device.Holding, Address: 7, Order: "abcd", Scale: 1, Bit: new(uint8(0))},
		SafeInput: []float64{0},
	}
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got %#v", got)
	}
}

func TestTheQuirksOfADeviceAreRead(t *testing.T) {
	read := func(keys string) device.Config {
		s, err := load(t, withPlant(keys))
		if err != nil {
			t.Fatal(err)
		}
		c, _ := s.Equipment()
		return c
	}
	m := read(`type: modbus, address: "rtu+tcp://localhost:1", unit: 3, write: single, pause: 50ms, settle: 1,
  y: {input: 4, type: int64, exponent: {holding: 11}, invalid: [0xFFFFFFFFFFFFFFFF, -5, 7]}, u: {holding: 0, round: down, least: 6, refresh: 600}`)
	q := read(`type: mqtt, broker: "tcp://localhost:1", y: {topic: a, field: ["", a/b], invalid: 0xFFFF}, u: {topic: b, payload: "set={u}", words: [OFF, ON]}`)
	for want, got := range map[string]string{
		"single 50ms 1s": fmt.Sprint(m.Write, " ", m.Pause, m.Settle),
		"holding 11 of unit 3 {[18446744073709551615 7] [-5 7]}": fmt.Sprint(m.Y[0].Exponent, *m.Y[0].Invalid),
		"true 6 10m0s": fmt.Sprint(m.U[0].RoundDown, m.U[0].Least, m.U[0].Refresh),
		"//a~1b of a {[] [65535]} set={u} of b [OFF ON]": fmt.Sprint(q.Y[0], *q.Y[0].Invalid, q.U[0], q.U[0].Words),
	} {
		if got != want {
			t.Errorf("got %s, not %s", got, want)
		}
	}
}

func TestASiteBoundsItsSetPointAndWaitsForItsDevice(t *testing.T) {
	source := withPlant(`type: modbus, address: "tcp://localhost:1", y: {holding: 1}, u: {holding: 0}, r: {holding: 2}, r_min: 0, r_max: 63`)
	for key, want := range map[string]time.Duration{"": 0, "sample_timeout: 0": robot.Forever, "sample_timeout: 60": time.Minute} {
		s, err := load(t, source+key)
		if err != nil {
			t.Fatal(err)
		}
		c := s.Config(nil)
		equipment, _ := s.Equipment()
		if c.SampleTimeout != want || equipment.Wait != (key != "") || c.RMin[0] != 0 || c.RMax[0] != 63 {
			t.Errorf("%q gave %v, %v, and r from %v to %v", key, c.SampleTimeout, equipment.Wait, c.RMin, c.RMax)
		}
	}
}

func TestSetPointsAreTheReference(t *testing.T) {
	const valve = `type: modbus, address: "tcp://localhost:1", y: {holding: 1}, u: {holding: 0}`
	for source, want := range map[string]string{
		withPlant(valve + `, r: {holding: 2}`):                            "from the plant",
		withPlant(valve+`, r: {holding: 2}`) + "reference: {from: plant}": "from the plant",
		withPlant(valve+`, r: {holding: 2}`) + "reference: {constant: 1}": "give one of them",
		withPlant(valve + `, r: [{holding: 2}, {holding: 3}]`):            "r has 2 values",
		withPlant(valve) + "reference: {from: plant}":                     "has no r points",
	} {
		s, err := load(t, source)
		got := fmt.Sprint(err)
		if err == nil && s.Config(nil).SetPointFromPlant {
			got = "from the plant"
		}
		if !strings.Contains(got, want) {
			t.Errorf("%s gave %s", source, got)
		}
	}
}

func TestAWheeledRobotOnROSNeedsNoPoints(t *testing.T) {
	s, err := load(t, withPlant(`type: ros, bridge: "ws://localhost:1", wheeled: {max_speed: 0.5}`))
	if err != nil {
		t.Fatal(err)
	}
	c, _ := s.Equipment()
	_, modelled := s.Modelled()
	if got := fmt.Sprint(c.Y[2], "; ", c.U[1], "; ", c.MaxAge); got != "pose.pose.orientation of /odom; angular.z of /cmd_vel; 6s" {
		t.Errorf("got %s", got)
	}
	if shape := s.Law.Shape(); shape.Measurements != 2 || shape.Inputs != 2 || !modelled || s.Plant.Simulated {
		t.Errorf("the shape is %+v, and it has a model: %v", shape, modelled)
	}
}

func TestADevicesSecretsStayOutOfTheResults(t *testing.T) {
	s, err := loadPlan(t, withPlant(`type: mqtt, broker: "ssl://localhost:1", y: {topic: a}, u: {topic: b},
  username: robot, password_file: password, cert: absent.crt, cert_key: key`), "password", "sesame", "key", "private")
	if err != nil {
		t.Fatal(err)
	}
	if bundle, err := s.Source.Bundle("s.yaml"); err != nil || len(bundle.Files) != 0 {
		t.Errorf("the bundle has %v, %v", bundle.Files, err)
	}
}

func TestMistakesInADeviceAreNamed(t *testing.T) {
	const (
		modbus = `type: modbus, address: "tcp://localhost:1", `
		valve  = modbus + `y: {holding: 1}, `
		mqtt   = `type: mqtt, broker: "tcp://localhost:1", y: {topic: t}, `
		ros    = `type: ros, bridge: "ws://localhost:1", `
	)
	for keys, want := range map[string]string{
		modbus + `u: {holding: 0}`:                                                                       "y needs a point",
		valve + `u: {holding: 0, invalid: 5}`:                                                            "invalid goes with a point that is read",
		valve + `u: {holding: 0}, r: {input: 0, invalid: 0x10000}`:                                       "more than the 16 bits",
		valve + `u: {holding: 0}, r: {input: 0, least: 6}`:                                               "go with an input only",
		valve + `u: {holding: 0, refresh: 0}`:                                                            "must be above 0",
		valve + `u: {holding: 0, exponent: {holding: 0}}`:                                                "u1 and the exponent of u1 are both at",
		valve + `u: {holding: 0}, pause: 50`:                                                             "as in 50ms",
		valve + `u: {holding: 0}, r_max: 63`:                                                             "a set-point from the plant",
		mqtt + `u: {topic: a, payload: amp}`:                                                             "needs {u} once",
		mqtt + `u: {topic: a, payload: "{u}", field: b}`:                                                 "does not go with field",
		mqtt + `u: {topic: a, words: [ON]}`:                                                              "as in [OFF, ON]",
		ros + `y: {topic: /a, field: position.0, name: lift}, u: {topic: /b, field: data, message: a/B}`: "field is a whole list",
		valve + `u: {input: 0}`:                                                                          "u1: input 0 can only be read",
		valve + `u: {holding: 0, coil: 0}`:                                                               "a point has one of",
		valve + `u: {holding: 0x10000}`:                                                                  "to 0xFFFF",
		valve + `u: {holding: 400001}`:                                                                   "from 0 to 65535",
		valve + `u: {holding: 65535, type: int32}`:                                                       "takes 2 registers",
		valve + `u: {coil: 0, type: int16}`:                                                              "cannot have the type int16",
		valve + `u: {holding: 0, scale: 0}`:                                                              "must not be zero",
		valve + `u: {holding: 0, scal: 2}`:                                                               `the nearest is "scale"`,
		valve + `u: {holding: 0, offset: 4}`:                                                             "the safe input 0 does not fit u1, which holds 4 to 65539",
		valve + `u: {holding: 0, bit: 1}`:                                                                "can only be read",
		valve + `u: {coil: 0}, manual: {coil: 0}`:                                                        "u1 and manual are both at coil 0",
		valve + `u: {coil: 0}, heartbeat: {holding: 1}`:                                                  "heartbeat and y1 are both at",
		valve + `u: {coil: 0}, r: {input: 0, bit: 16}`:                                                   "has no bit 16",
		valve + `u: {coil: 0}, baud: 9600`:                                                               "goes with an address rtu",
		valve + `u: {coil: 0}, wheeled: true`:                                                            "x, y and theta",
		valve + `u: {coil: 0}, noise: 0.1`:                                                               "simulat",
		valve + `u: {coil: 0}, applied: [{coil: 1}, {coil: 2}]`:                                          "one for each input",
		`type: modbus, address: "localhost:1", y: {coil: 1}, u: {coil: 0}`:                               "tcp://HOST:PORT",
		`type: modbus, address: "rtu://COM3", unit: 0, y: {coil: 1}, u: {coil: 0}`:                       "from 1 to 247",
		mqtt + `u: {topic: t}`:                                                                           "u1 and y1 are both at t",
		mqtt + `u: {topic: a/+}`:                                                                         "not the name of one topic",
		mqtt + `u: {topic: a, field: data.1}`:                                                            "no input gives its entry 0",
		mqtt + `u: {topic: a, field: a..b}`:                                                              "is not a field",
		mqtt + `u: {topic: a}, max_age: 0`:                                                               "max_age must be positive",
		mqtt + `u: {topic: a}, password_file: p`:                                                         "needs username",
		mqtt + `u: {topic: a}, ca: ca.crt`:                                                               "does not use TLS",
		mqtt + `u: {topic: a}, heartbeat: {topic: a, field: n}`:                                          "heartbeat and u1 are both at",
		`type: mqtt, broker: "tcp://localhost:1", y: [{topic: s}, {topic: t}], u: [{topic: a}, {topic: a, field: b}]`: "cannot share a message",
		`type: mqtt, broker: "tcp://me:sesame@localhost:1", y: {topic: t}, u: {topic: a}`:                             "must not hold credentials",
		`type: mqtt, broker: "tcp://localhost:1,tcp://localhost:2", y: {topic: t}, u: {topic: a}`:                     "not a list",
		ros + `y: {topic: /a}, u: {topic: /b, field: data}`:                                                           "y1: give field",
		ros + `y: {topic: /a, field: data}, u: {topic: /b, field: data}`:                                              "u1: give message",
		`type: ros, bridge: "tcp://localhost:1", wheeled: true`:                                                       "ws://HOST:PORT",
		`type: exec, command: [p], outputs: 2, wheeled: true`:                                                         "x, y and theta",
	} {
		if _, err := load(t, withPlant(keys)); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%s gave %v", keys, err)
		}
	}
}

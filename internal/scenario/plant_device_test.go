package scenario

import (
	"fmt"
	"reflect"
	"strings"
	"testing"
	"time"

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
		modbus + `u: {holding: 0}`:                                                 "y and u need a point",
		valve + `u: {input: 0}`:                                                    "u1: input 0 can only be read",
		valve + `u: {holding: 0, coil: 0}`:                                         "a point has one of",
		valve + `u: {holding: 0x10000}`:                                            "to 0xFFFF",
		valve + `u: {holding: 400001}`:                                             "from 0 to 65535",
		valve + `u: {holding: 65535, type: int32}`:                                 "takes two registers",
		valve + `u: {coil: 0, type: int16}`:                                        "cannot have the type int16",
		valve + `u: {holding: 0, scale: 0}`:                                        "must not be zero",
		valve + `u: {holding: 0, scal: 2}`:                                         `the nearest is "scale"`,
		valve + `u: {holding: 0, offset: 4}`:                                       "the safe input 0 does not fit u1, which holds 4 to 65539",
		valve + `u: {holding: 0, bit: 1}`:                                          "can only be read",
		valve + `u: {coil: 0}, manual: {coil: 0}`:                                  "u1 and manual are both at coil 0",
		valve + `u: {coil: 0}, heartbeat: {holding: 1}`:                            "heartbeat and y1 are both at",
		valve + `u: {coil: 0}, r: {input: 0, bit: 16}`:                             "has no bit 16",
		valve + `u: {coil: 0}, baud: 9600`:                                         "goes with an address rtu",
		valve + `u: {coil: 0}, wheeled: true`:                                      "x, y and theta",
		valve + `u: {coil: 0}, noise: 0.1`:                                         "simulat",
		valve + `u: {coil: 0}, applied: [{coil: 1}, {coil: 2}]`:                    "one for each input",
		`type: modbus, address: "localhost:1", y: {coil: 1}, u: {coil: 0}`:         "tcp://HOST:PORT",
		`type: modbus, address: "rtu://COM3", unit: 0, y: {coil: 1}, u: {coil: 0}`: "from 1 to 247",
		mqtt + `u: {topic: t}`:                                                     "u1 and y1 are both at t",
		mqtt + `u: {topic: a/+}`:                                                   "not the name of one topic",
		mqtt + `u: {topic: a, field: data.1}`:                                      "no input gives its entry 0",
		mqtt + `u: {topic: a, field: a..b}`:                                        "is not a field",
		mqtt + `u: {topic: a}, max_age: 0`:                                         "max_age must be positive",
		mqtt + `u: {topic: a}, password_file: p`:                                   "needs username",
		mqtt + `u: {topic: a}, ca: ca.crt`:                                         "does not use TLS",
		mqtt + `u: {topic: a}, heartbeat: {topic: a, field: n}`:                    "heartbeat and u1 are both at",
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

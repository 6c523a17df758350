package systest

import (
	"math"
	"os"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/veriloop/veriloop/internal/systest/devicetest"
)

// These tests use stand-ins for devices. e2e_equipment_test.go has independent peers.

// starterAt returns a file with that starter, pointed at a stand-in.
func starterAt(t *testing.T, name, address string) string {
	source := veriloop(t, "new", name).exits(0).stdout.String()
	placeholder := regexp.MustCompile(`\w+://\w+\.example:\d+`)
	if !placeholder.MatchString(source) {
		t.Fatalf("the starter %s has no address to replace", name)
	}
	return writeFile(t, name+".yaml", placeholder.ReplaceAllString(source, address))
}

// quickly shortens a starter's period.
var quickly = []string{"--set", "period=0.1", "--set", "deadline=0.1", "--set", "plant.timeout=10"}

func TestTheModbusStarterProbesAndRunsUnderBothSchemes(t *testing.T) {
	plc := devicetest.StartPLC(t)
	file := starterAt(t, "modbus", plc.Address)
	plc.Change(func(m *devicetest.Memory) { m.Registers[2], m.Registers[3], m.Registers[10] = 3000, 215, 0x41ac })
	veriloop(t, "check", file).exits(0)
	if asked := plc.Memory().Requests; asked != nil {
		t.Fatalf("a plain check asked %v", asked)
	}
	shown := veriloop(t, "check", file, "--probe", "--set", "plant.timeout=10").exits(0).stdout.String()
	if !strings.Contains(shown, "holding 10: raw 21.5 [41ac 0000], value 21.5") || !strings.Contains(shown, "holding 2: raw 3000 [0bb8], value 30") {
		t.Errorf("the probe shows\n%s", shown)
	}
	veriloop(t, "check", file, "--probe", "--set", "plant.y={holding: 400}").exits(1).says("cannot be read")
	veriloop(t, "check", "khepera", "--probe").exits(2).says("there is none")
	veriloop(t, "run", file, "--fast").exits(2).says("real time")
	if asked := strings.Join(plc.Memory().Requests, " "); strings.Contains(asked, "write") {
		t.Fatalf("so far it asked: %s", asked)
	}

	for _, scheme := range []string{"paillier", "bgv"} {
		p := veriloop(t, append([]string{"run", file, "--out", ".", "--steps", "3", "--set", "crypto.scheme=" + scheme}, quickly...)...).exits(0)
		for _, r := range p.rows("r1") {
			if u := r.floats("u")[0]; r["status"] != "missed" && math.Abs(u-30) > 0.01 {
				t.Errorf("%s: with no error, the valve went from 30 to %v", scheme, u)
			}
		}
		if got := plc.Memory().Registers[0]; got != 6000 {
			t.Errorf("%s: the valve is left at %d", scheme, got)
		}
	}
}

func TestAProbeReadsEachRobotsDevice(t *testing.T) {
	left, right := devicetest.StartPLC(t), devicetest.StartPLC(t)
	right.Change(func(m *devicetest.Memory) { m.Registers[1] = 42 })
	file := writeFile(t, "s.yaml", `{period: 1, controller: {kp: 1}, plant: {type: modbus, timeout: 10, y: {holding: 1}, u: {holding: 0}},
  robots: {left: {plant: {address: "`+left.Address+`"}}, right: {plant: {address: "`+right.Address+`"}}}}`)
	veriloop(t, "check", file, "--probe", "--id", "right").exits(0)
	if asked := left.Memory().Requests; asked != nil {
		t.Errorf("the other robot's device was asked %v", asked)
	}
	shown := veriloop(t, "check", file, "--probe").exits(0).stdout.String()
	if !regexp.MustCompile(`(?s)left y1 .*value 0\n.*right y1 .*value 42\n`).MatchString(shown) {
		t.Errorf("the probe shows\n%s", shown)
	}
}

func TestTheMQTTStarterRunsButNotOnTheCloudsBroker(t *testing.T) {
	b := devicetest.StartBroker(t, "", nil)
	file := starterAt(t, "mqtt", b.URL)
	alias := strings.Replace(b.URL, "127.0.0.1", "localhost", 1)
	veriloop(t, "robot", file, "--broker", alias).exits(2).says("is the cloud's broker")
	other := func() string { return devicetest.StartBroker(t, "", nil).URL }
	veriloop(t, "robot", file, "--broker", other(), "--spare", other()+","+alias).exits(2).says("is the cloud's broker")
	veriloop(t, "run", file, "--listen", strings.TrimPrefix(alias, "tcp://")).exits(2).says("is the cloud's broker")

	p := veriloop(t, append([]string{"run", file, "--steps", "3"}, quickly...)...)
	eventually(t, "the end", func() bool {
		b.Publish("tele/heater/SENSOR", `{"DS18B20":{"Temperature":39.95}}`, false)
		return !p.running()
	})
	p.exits(0)
	if heard := b.Heard(); heard[0] != "cmnd/heater/Dimmer 40" || heard[len(heard)-1] != "cmnd/heater/Dimmer 0" {
		t.Errorf("the heater got %v", heard)
	}
}

func TestTheROSStarterDrivesItsPathAndStopsWhenFrozen(t *testing.T) {
	b := devicetest.StartBridge(t)
	file := starterAt(t, "ros", b.URL)
	run := func(waypoints string) *process {
		return veriloop(t, append([]string{"run", file, "--out", ".", "--set", "reference.waypoints=" + waypoints, "--set", "plant.max_age=10"}, quickly...)...)
	}
	rows := run("[[0, 0], [0.12, 0], [0.22, 0.06]]").exits(0).rows("r1")
	if r := b.Rover(); math.Hypot(r.X-0.22, r.Y-0.06) > 0.05 || r.Speed != 0 || r.Turn != 0 {
		t.Errorf("the robot ends at (%v, %v), with the speeds %v and %v", r.X, r.Y, r.Speed, r.Turn)
	}
	if pose := rows[len(rows)-1].floats("x"); len(pose) != 3 || pose[0] < 0.1 {
		t.Errorf("the last pose is recorded as %v", pose)
	}

	p := run("[[0.3, 0.1], [5, 3]]")
	eventually(t, "the robot moves", func() bool { return b.Rover().Speed != 0 })
	check(t, p.cmd.Process.Signal(syscall.SIGSTOP))
	eventually(t, "the robot stops", func() bool { r := b.Rover(); return r.Speed == 0 && r.Turn == 0 })
	check(t, p.cmd.Process.Signal(syscall.SIGCONT))
	p.exits(1)
	if b.Rover().Speed != 0 {
		t.Error("it drove on when it woke")
	}
}

func TestAProgramIsOperatedAndRecorded(t *testing.T) {
	log := writeFile(t, "log", "")
	script := writeFile(t, "plant.sh", `echo "$VERILOOP_SAFE_INPUT" >>`+log+`
n=0; while read l; do case $l in
*measure*) n=$((n+1)); case $n in
	1) echo '{"y":[1],"r":[3],"x":[7,8],"valid":true}';;
	2) echo '{"y":[NaN],"x":[7,8],"valid":false}';;
	3) echo '{"y":[1],"manual":true,"applied":[9]}';;
	*) echo '{"y":[1],"r":[4],"x":[5,6]}';; esac;;
*) echo "$l" >>`+log+`;; esac; done`)
	file := writeFile(t, "s.yaml", `{period: 0.3, duration: 1.2, safe_input: 2.5, reference: {from: plant}, crypto: {key_bits: 1024},
  on_miss: local, hold_for: 0.01, controller: {kp: 1}, plant: {type: exec, command: [sh, `+script+`]}}`)
	p := veriloop(t, "run", file, "--out", ".").exits(0)
	const want = `^\[2.5\]
{"op":"apply","u":\[2\],"source":"(cloud|local)"}
{"op":"apply","u":\[2.5\],"source":"safe"}
{"op":"apply","u":\[3\],"source":"(cloud|local)"}
{"op":"stop"}
$`
	if read := must(os.ReadFile(log)); !regexp.MustCompile(want).Match(read) {
		t.Errorf("the program read\n%s", read)
	}
	if rows := p.rows("r1"); rows[1]["status"] != "missed" || rows[2]["status"] != "manual" || rows[0]["x1"] != "7" || rows[3]["x2"] != "6" {
		t.Errorf("the rows are %v", rows)
	}
	if said := p.stderr.String(); strings.Count(said, "which is not known") != 1 {
		t.Errorf("it said\n%s", said)
	}
}

func TestAProgramCanBeAWheeledRobot(t *testing.T) {
	log := writeFile(t, "log", "")
	file := writeFile(t, "s.yaml", `{period: 0.2, steps: 1, on_miss: local, crypto: {key_bits: 1024}, controller: {kp: 1}, reference: {constant: [1.6, 2.1]},
  plant: {type: exec, wheeled: {lookahead: 0.5, max_speed: 0.05}, command: [sh, -c, 'read l; echo ''{"y":[1,2,0]}''; cat >`+log+`']}}`)
	veriloop(t, "run", file).exits(0)
	// B is to move by (0.1, 0.1), and the limit halves that.
	if read := string(must(os.ReadFile(log))); !strings.Contains(read, `"u":[0.05,0.1]`) {
		t.Errorf("the program read\n%s", read)
	}
}

func TestATeamsTotalIsWhatItsDevicesTook(t *testing.T) {
	plc := devicetest.StartPLC(t)
	file := writeFile(t, "s.yaml", `{period: 0.3, duration: 1.2, totals: [{name: current, of: u1, limit: 32}],
  controller: {type: team, share: 1, weights: all, u: 32/members}, plant: {type: modbus, address: "`+plc.Address+`", timeout: 10, y: {holding: 9}},
  robots: {a: {plant: {u: {holding: 0}}}, b: {plant: {u: {holding: 1}}}, c: {plant: {u: {holding: 2}}}}}`)
	p := veriloop(t, "run", file, "--out", ".").exits(0)
	if !slices.ContainsFunc(p.rows("a"), func(r row) bool { return r["u1"] == "11" }) {
		t.Errorf("the rows are %v", p.rows("a"))
	}
	if shown := p.stdout.String(); !strings.Contains(shown, "current reached 33, and was over its limit") {
		t.Errorf("it shows\n%s", shown)
	}
}

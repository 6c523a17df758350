//go:build e2e

package systest

import (
	"encoding/json"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/creack/pty"
	"golang.org/x/term"
)

// A bench is testdata/equipment/device.py, and the way to it.
type bench struct {
	t           *testing.T
	kind, where string // its arguments
	plant       string // the keys of a scenario's plant
	panel       panel
	panelFile   string
	device      *process
	broker      *process // the device's own, or nil
}

type panel struct {
	R       float64 `json:"r"`
	Manual  bool    `json:"manual"`
	Valve   float64 `json:"valve"`
	Reading string  `json:"reading"`
}

// An event is a line that the device prints. U is nil unless an input was written.
type event struct {
	Time, Y float64
	Beat    int
	Manual  bool
	U       *float64
}

func newBench(t *testing.T, kind string, p panel) *bench {
	const registers = `unit: 7, y: [{input: 10, type: float32, order: cdab}], u: [{holding: 0, scale: 0.01}],
  manual: {coil: 0}, applied: [{holding: 2, scale: 0.01}], heartbeat: {holding: 5}, r: [{holding: 3, scale: 0.1}]`
	b := &bench{t: t, kind: kind, where: freePort(), panelFile: filepath.Join(t.TempDir(), "panel")}
	switch kind {
	case "tcp":
		b.plant = `type: modbus, address: "tcp://127.0.0.1:` + b.where + `", ` + registers
	case "rtu":
		var near string
		near, b.where = nullModem(t)
		b.plant = `type: modbus, address: "rtu://` + near + `", baud: 115200, parity: none, ` + registers
	case "mqtt":
		b.plant = `type: mqtt, broker: "tcp://127.0.0.1:` + b.where + `", max_age: 1, y: [{topic: tele, field: sensor.t}], u: [{topic: cmnd/set, field: valve.percent}],
  manual: {topic: panel/manual}, applied: [{topic: tele, field: valve}], heartbeat: {topic: cmnd/beat}, r: [{topic: panel/r}]`
	}
	b.set(func(own *panel) { *own = p })
	b.start()
	return b
}

// nullModem returns the names of two serial ports that are wired together.
func nullModem(t *testing.T) (string, string) {
	var wires, ports [2]*os.File
	for i := range wires {
		var err error
		wires[i], ports[i], err = pty.Open()
		check(t, err)
		t.Cleanup(func() { _, _ = ports[i].Close(), wires[i].Close() })
		must(term.MakeRaw(int(ports[i].Fd())))
	}
	for i := range wires {
		go func() { _, _ = io.Copy(wires[i], wires[1-i]) }() // ends with an error when the ports close
	}
	return ports[0].Name(), ports[1].Name()
}

func (b *bench) start() {
	if b.kind == "mqtt" {
		b.broker = mosquitto(b.t, "listener "+b.where+" 127.0.0.1\nallow_anonymous true\nset_tcp_nodelay true\n")
	}
	b.device = spawn(b.t, python, inRepo("internal/systest/testdata/equipment/device.py"), b.kind, b.where, b.panelFile)
	b.await("the device starts", func(event) bool { return true })
}

func (b *bench) set(change func(*panel)) {
	change(&b.panel)
	check(b.t, os.WriteFile(b.panelFile+".new", must(json.Marshal(b.panel)), 0o644))
	check(b.t, os.Rename(b.panelFile+".new", b.panelFile))
}

// events returns what the device has printed, from a mark on.
func (b *bench) events(mark int) (all []event) {
	for line := range strings.Lines(b.device.stdout.String()[mark:]) {
		var e event
		if json.Unmarshal([]byte(line), &e) == nil { // the last may not be whole yet
			all = append(all, e)
		}
	}
	return all
}

func (b *bench) mark() int { return strings.LastIndexByte(b.device.stdout.String(), '\n') + 1 }

// inputs returns those that were written, from a mark on.
func (b *bench) inputs(mark int) (all []float64) {
	for _, e := range b.events(mark) {
		if e.U != nil {
			all = append(all, *e.U)
		}
	}
	return all
}

// since waits for an event of that kind, from a mark on.
func (b *bench) since(mark int, what string, is func(event) bool) (found event) {
	b.t.Helper()
	eventually(b.t, what, func() bool {
		if !b.device.running() {
			b.t.Fatal("the device has ended")
		}
		events := b.events(mark)
		i := slices.IndexFunc(events, is)
		if i >= 0 {
			found = events[i]
		}
		return i >= 0
	})
	return found
}

func (b *bench) await(what string, is func(event) bool) event {
	b.t.Helper()
	return b.since(b.mark(), what, is)
}

// settles waits until both y and the input are at x.
func (b *bench) settles(x float64) {
	b.t.Helper()
	b.await(fmt.Sprint("y settles at ", x), func(e event) bool { return math.Abs(e.Y-x) < 0.5 && e.U != nil && math.Abs(*e.U-x) < 0.5 })
}

func written(e event) bool { return e.U != nil }

const safeValve = 7

func isSafe(e event) bool { return e.U != nil && *e.U == safeValve }

// site returns a broker for a scenario with this plant, and with more keys.
func (b *bench) site(more string) *site {
	s := newSite(b.t)
	s.scenario = writeFile(b.t, "s.yaml", fmt.Sprintf(`{period: 0.1, safe_input: [%d], crypto: {key_bits: 1024}, %s,
  controller: {kp: 1, ki: 3, u_min: 0, u_max: 100}, plant: {y_min: 0, y_max: 150, timeout: 1, %s}}`, safeValve, more, b.plant))
	return s
}

func onEachBench(t *testing.T, test func(*testing.T, *bench)) {
	for _, kind := range []string{"tcp", "rtu", "mqtt"} {
		t.Run(kind, func(t *testing.T) { test(t, newBench(t, kind, panel{R: 30, Valve: 30})) })
	}
}

func TestE2EAPlantIsOperatedThroughEveryFault(t *testing.T) {
	onEachBench(t, func(t *testing.T, b *bench) {
		s := b.site("on_miss: local, hold_for: 60, link_timeout: 60, resume: 60")
		if shown := veriloop(t, "check", s.scenario, "--probe").exits(0).stdout.String(); !strings.Contains(shown, "value 30\n") || b.inputs(0) != nil {
			t.Fatalf("the probe wrote %v, and shows\n%s", b.inputs(0), shown)
		}
		cloud := s.cloud()
		state := t.TempDir()
		r := s.robot("r1", "--state-dir", state)
		if u := *b.since(0, "a first input", written).U; math.Abs(u-30) > 0.5 {
			t.Errorf("the start moved the valve from 30 to %v", u)
		}

		t.Log("a new set-point")
		b.set(func(p *panel) { p.R = 45 })
		b.settles(45)
		r.next(1, "ok")

		manualAndBack(t, b, r)
		badSamples(t, b, r)

		t.Log("the device restarts")
		b.device.kill()
		if b.broker != nil {
			r.says("older than max_age")
			b.broker.kill()
		}
		r.next(2, "missed")
		b.set(func(p *panel) { p.Valve = 40 })
		b.start()
		b.settles(45)

		t.Log("the cloud is lost, and returns")
		cloud.kill()
		r.next(3, "local")
		b.set(func(p *panel) { p.R = 35 })
		b.settles(35)
		s.cloud()
		r.next(15, "ok") // over a second, so that the state has been stored

		t.Log("kill -9, and a restart")
		mark, killed := b.mark(), time.Now()
		r.kill()
		t.Logf("the safe input came after %v", delayOf(b.since(mark, "the safe input", isSafe), killed))
		b.set(func(p *panel) { p.Reading = "35" }) // as if the process were slow
		b.await("a tick", func(event) bool { return true })
		mark = b.mark()
		s.robot("r1", "--state-dir", state)
		if u := *b.since(mark, "a law's input", func(e event) bool { return written(e) && !isSafe(e) }).U; math.Abs(u-35) > 3 {
			t.Errorf("the law resumed at %v, not 35", u)
		}
	})
}

func delayOf(e event, from time.Time) time.Duration {
	return time.UnixMicro(int64(e.Time * 1e6)).Sub(from).Round(time.Millisecond)
}

func manualAndBack(t *testing.T, b *bench, r robot) {
	t.Log("manual, and back")
	b.set(func(p *panel) { p.Manual, p.Valve = true, 20 })
	r.next(2, "manual")
	mark, before := b.mark(), b.await("a tick", func(event) bool { return true })
	r.next(15, "manual")
	b.await("the heartbeat goes on", func(e event) bool { return e.Beat > before.Beat+10 })
	if inputs := b.inputs(mark); inputs != nil {
		t.Errorf("in manual it wrote %v", inputs)
	}
	b.set(func(p *panel) { p.Manual = false })
	// A law that did not start from the valve would ask for 70 or more.
	if u := *b.since(mark, "an input", written).U; math.Abs(u-20) > 0.5 {
		t.Errorf("the return to automatic moved the valve from 20 to %v", u)
	}
	b.settles(45)
}

func badSamples(t *testing.T, b *bench, r robot) {
	for reading, cause := range map[string]string{"nan": "not a number", "3276.7": "above y_max"} {
		t.Log("a reading of", reading)
		mark := b.mark()
		b.set(func(p *panel) { p.Reading = reading })
		r.next(3, "missed")
		r.says(cause)
		b.set(func(p *panel) { p.Reading = "" })
		r.next(3, "ok")
		if inputs := b.inputs(mark); slices.Min(inputs) < 42 || slices.Max(inputs) > 48 {
			t.Errorf("around %s the inputs were %v", reading, inputs)
		}
	}
}

func TestE2EEveryEndLeavesAPlantSafeOrWithItsOperator(t *testing.T) {
	onEachBench(t, func(t *testing.T, b *bench) {
		s := b.site("link_timeout: 3")
		cloud := s.cloud()
		running := func() (r robot, mark int) {
			r = s.robot("r1")
			r.next(3, "ok")
			return r, b.mark()
		}

		r, mark := running()
		frozen := time.Now()
		check(t, r.cmd.Process.Signal(syscall.SIGSTOP))
		safe := b.since(mark, "the safe input", func(e event) bool { return isSafe(e) && delayOf(e, frozen) > 300*time.Millisecond })
		t.Logf("frozen: the safe input came after %v", delayOf(safe, frozen))
		check(t, r.cmd.Process.Signal(syscall.SIGCONT))
		r.exits(1).says("suspended or frozen")

		t.Log("kill -9 in manual")
		r, _ = running()
		b.set(func(p *panel) { p.Manual = true })
		r.next(2, "manual")
		mark = b.mark()
		r.kill()
		// By the end of another run, which stops in manual too, the guard has long gone.
		next := s.robot("r1")
		next.next(10, "manual")
		next.terminate(130)
		if inputs := b.inputs(mark); inputs != nil {
			t.Errorf("in manual it wrote %v", inputs)
		}
		b.set(func(p *panel) { p.Manual = false })

		t.Log("nothing but bad samples")
		r, _ = running()
		b.set(func(p *panel) { p.Reading = "nan" })
		if reason := r.exits(1).summary().Robots[0].Reason; !strings.Contains(reason, "not a number") {
			t.Errorf("it ended with %q", reason)
		}
		b.set(func(p *panel) { p.Reading = "" })

		t.Log("the cloud is lost")
		r, mark = running()
		cloud.kill()
		r.exits(4)
		if inputs := b.inputs(mark); inputs[len(inputs)-1] != safeValve {
			t.Errorf("the inputs were %v", inputs)
		}
	})
}

func TestE2EWideValuesCrossASerialBridge(t *testing.T) {
	port := freePort()
	device := spawn(t, python, inRepo("internal/systest/testdata/equipment/wide.py"), port)
	device.says("serving")
	var y, u []string
	for _, order := range []string{"abcd", "cdab", "badc", "dcba"} {
		for _, kind := range []string{"uint64", "int64", "float64"} {
			point := fmt.Sprintf("%d, type: %s, order: %s}", 4*len(y), kind, order)
			y, u = append(y, "{input: "+point), append(u, "{holding: "+point)
		}
	}
	file := writeFile(t, "s.yaml", fmt.Sprintf(`{period: 0.5, steps: 1, crypto: {key_bits: 1024}, controller: {kp: -2}, safe_input: [%s],
  plant: {type: modbus, address: "rtu+tcp://127.0.0.1:%s", unit: 7, timeout: 5, y: [%s], u: [%s]}}`,
		strings.Repeat("7000000003, -8000000004, 0.1, ", 4), port, strings.Join(y, ", "), strings.Join(u, ", ")))
	for _, mode := range []string{"", "single"} {
		mark := len(device.stdout.String())
		rows := veriloop(t, "run", file, "--out", ".", "--set", "plant.write="+mode).exits(0).rows("r1")
		if got := rows[0].floats("y"); !slices.Equal(got, slices.Repeat([]float64{5000000001, -6000000002, 21.37}, 4)) {
			t.Errorf("y is %v", got)
		}
		for _, held := range []string{"10000000002 -12000000004 42.74 ", "7000000003 -8000000004 0.1 "} {
			line := strings.TrimSpace(strings.Repeat(held, 4)) + "\n"
			eventually(t, "pymodbus holds "+held, func() bool { return strings.Contains(device.stdout.String()[mark:], line) })
		}
	}
}

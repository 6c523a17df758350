package systest

import (
	"net"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"
)

const answered = `veriloop_cloud_requests_total{result="answered"}`

func TestAnyStartOrderAndABrokerRestart(t *testing.T) {
	s := newSite(t)
	s.broker.terminate(0) // now its address is free
	r := s.robot("r1")
	worker := veriloop(t, "cloud", s.scenario, "--broker", s.url, "--http", "127.0.0.1:0")
	r.says("no link.*" + s.url)
	health := worker.says(`healthz" url=http://(\S+)`)
	veriloop(t, "health", health).exits(1).says(s.url)

	s.startBroker()
	r.next(3, "ok")
	veriloop(t, "health", health).exits(0)
	s.broker.kill()
	r.next(8, "missed") // long enough for the longest pause between attempts
	s.startBroker()
	r.next(1, "ok")
	r.finish()
	worker.terminate(0)
	s.broker.terminate(0)
}

func TestAnUnreachableBrokerIsNamed(t *testing.T) {
	s := newSite(t)
	s.broker.terminate(0)
	s.scenario = writeFile(t, "s.yaml", strings.Replace(holding, "link_timeout: 0", "link_timeout: 0.3", 1))
	if r := s.robot("r1").exits(4).summary().Robots[0]; r.Outcome != "link-lost" || !strings.Contains(r.Reason, s.url) {
		t.Errorf("got %+v", r)
	}
}

func TestWorkersShareAndOneIsKilled(t *testing.T) {
	s := newSite(t, "--http", "127.0.0.1:0")
	r := s.robot("r1")
	r.next(1, "missed")
	first, second := s.cloud("--http", "127.0.0.1:0"), s.cloud("--http", "127.0.0.1:0")
	eventually(t, "both answer", func() bool { return min(first.metric(answered), second.metric(answered)) >= 3 })
	if clients := s.broker.metric("veriloop_broker_clients"); clients != 3 {
		t.Errorf("%v clients", clients)
	}
	first.kill()
	r.next(6, "ok")
	r.finish()
	second.terminate(0)
}

// partition forwards connections to the broker, except while it is cut: then it
// holds their bytes back, as a network does.
func partition(t *testing.T, brokerURL string) (url string, cut *sync.RWMutex) {
	l := must(net.Listen("tcp", "127.0.0.1:0"))
	t.Cleanup(func() { _ = l.Close() })
	cut = new(sync.RWMutex)
	forward := func(to, from net.Conn) {
		defer to.Close()
		for buf := make([]byte, 1<<16); ; {
			n, err := from.Read(buf)
			cut.RLock()
			_, _ = to.Write(buf[:n]) // the other direction sees a failure
			cut.RUnlock()
			if err != nil {
				return
			}
		}
	}
	go func() {
		for near, err := l.Accept(); err == nil; near, err = l.Accept() {
			if far, err := net.Dial("tcp", strings.TrimPrefix(brokerURL, "tcp://")); err == nil {
				go forward(far, near)
				go forward(near, far)
			}
		}
	}()
	return "tcp://" + l.Addr().String(), cut
}

func TestPartition(t *testing.T) {
	s := newSite(t)
	s.cloud()
	url, cut := partition(t, s.url)
	r := s.robot("r1", "--broker", url)
	r.next(2, "ok")
	for _, outage := range []func(){
		func() { r.next(3, "missed") },       // the connection survives, with stale requests in it
		func() { r.says("connection lost") }, // keep-alive gives up on it
	} {
		cut.Lock()
		outage()
		cut.Unlock()
		r.next(3, "ok")
	}
	cut.Lock()
	defer cut.Unlock()
	r.next(1, "missed")
	r.finish()
}

func TestLateDoubledAndReorderedReplies(t *testing.T) {
	s := newSite(t)
	var count atomic.Int64
	var held atomic.Pointer[[]byte]
	s.scriptedCloud(func(_ string, _, reply []byte, send func([]byte)) {
		then := func(payload []byte) { time.AfterFunc(20*time.Millisecond, func() { send(payload) }) }
		switch count.Add(1) % 4 {
		case 1:
			held.Store(&reply)
		case 2: // the late one, before this one
			send(*held.Load())
			then(reply)
		case 3: // this one, before the late one
			send(reply)
			then(*held.Load())
		default:
			send(reply)
			then(reply)
		}
	})
	r := s.robot("r1", "--steps", "9")
	if got := r.exits(0).summary().Robots[0]; got.Missed < 3 || got.Ignored < 4 {
		t.Errorf("got %+v", got)
	}
	audit(t, s.scenario, r.rows("r1"))
}

func TestAKilledRobotLeavesItsRecordAndItsWill(t *testing.T) {
	s := newSite(t)
	s.cloud()
	r := s.robot("r1")
	r.next(3, "ok")
	watch(t, s.url, "plant/+/status").await(t, "plant/r1/status", `"running"`)
	r.kill()
	watch(t, s.url, "plant/+/status").await(t, "plant/r1/status", `"offline"`)
	if data := must(os.ReadFile(r.path("r1.csv"))); data[len(data)-1] != '\n' {
		t.Error("the last row is cut short")
	}
	audit(t, s.scenario, r.rows("r1"))
}

func TestATamperStopOutlivesTheProcessEvenOnAFullDisk(t *testing.T) {
	s, state := newSite(t), t.TempDir()
	rogue := veriloop(t, "attacker", s.scenario, "--broker", s.url, "--attack", "nullspace", "--attack-from", "30")
	rogue.says("(?s)attacker is active.*connected")
	args := s.robotArgs("r1", "--state-dir", state, "--fast")
	r := spawn(t, "sh", append([]string{"-c", `ulimit -f 4; exec veriloop "$@"`, "sh"}, args...)...).exits(3)
	r.says("results are incomplete")
	if rows := r.rows("r1"); *r.summary().Robots[0].HaltedAt < 30 || len(rows) == 0 || len(rows) >= 30 {
		t.Errorf("%d rows fitted; %s", len(rows), r.stdout.String())
	}
	rogue.terminate(0)

	s.cloud()
	s.robot("r1", "--state-dir", state).exits(3).says("veriloop reset")
	if m := watch(t, s.url, "plant/+/status").await(t, "plant/r1/status", `"tampered"`); !m.Retained {
		t.Error("the alarm is not retained")
	}
	veriloop(t, "reset", "--state-dir", state).exits(0)
	s.robot("r1", "--state-dir", state, "--steps", "2").exits(0)
}

func TestSignalsEndEveryCommand(t *testing.T) {
	p := veriloop(t, "run", "--robots", "3", "--out", ".", "--json")
	eventually(t, "a step", func() bool { return len(p.rows("r3")) > 0 })
	if r := p.terminate(130).summary().Robots[2]; r.Outcome != "interrupted" || r.Steps == 0 {
		t.Errorf("got %+v", r)
	}
	must(os.Stat(p.path("report.html")))

	p = veriloop(t, "trials", "--runs", "100000")
	p.says("run 0/")
	p.terminate(130)

	p = veriloop(t, "inspect", "--broker", newSite(t).url)
	p.says("connected")
	p.terminate(0)
}

// unread returns the name of a pipe that is full, and that nobody reads.
func unread(t *testing.T) string {
	name := filepath.Join(t.TempDir(), "pipe")
	check(t, syscall.Mkfifo(name, 0o600))
	pipe := must(syscall.Open(name, syscall.O_RDWR|syscall.O_NONBLOCK|syscall.O_CLOEXEC, 0))
	t.Cleanup(func() { _ = syscall.Close(pipe) })
	for err := error(nil); err == nil; {
		_, err = syscall.Write(pipe, make([]byte, 512))
	}
	return name
}

func TestABlockedPipeDelaysNothing(t *testing.T) {
	s, pipe := newSite(t), unread(t)
	s.cloud()
	blocked := func(args ...string) *process {
		return spawn(t, "sh", append([]string{"-c", `exec veriloop "$@" >"$0" 2>&1`, pipe}, args...)...)
	}
	inspector := blocked("inspect", "--broker", s.url)
	r := robot{blocked(s.robotArgs("r1", "--log-level", "debug")...), s, "r1"}
	r.next(5, "ok")
	inspector.terminate(0)
	r.finish()
	if summary := string(must(os.ReadFile(r.path("summary.json")))); !strings.Contains(summary, `"interrupted"`) {
		t.Error("the summary is ", summary)
	}
}

package systest

import (
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"net"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/eclipse/paho.mqtt.golang/packets"

	"github.com/veriloop/veriloop/internal/scenario"
	"github.com/veriloop/veriloop/internal/systest/kheperatest"
	"github.com/veriloop/veriloop/shared/wire"
)

// corridor is how far from its path a Khepera may ever be, in metres, as stated in
// docs/measurements.md.
const corridor = 0.05

const bend = `period: 0.1
deadline: 0.07
actuate: at_deadline
link_timeout: 3
plant: {type: khepera, port: %s, x0: [0, 0, 0]}
controller: {type: pi, kp: 4, ki: 0.2}
reference: {speed: 0.15, waypoints: [[0, 0], [0.1, 0], [0.2, 0.01], [0.3, 0.05], [0.38, 0.12], [0.43, 0.2]]}
crypto: {key_bits: 1024}
`

// A fate is what a hostile link does to one reply.
type fate int

const (
	pass fate = iota
	drop
	delay
	repeat
	refuse
	flood
	floodUnreleased
	disconnect
)

// A hostileLink stands between one robot and an honest broker.
type hostileLink struct {
	mu      sync.Mutex
	random  *rand.Rand
	choose  func(random *rand.Rand, k uint64) fate
	earlier []packets.ControlPacket
	seen    map[fate]int
}

func (h *hostileLink) listen(t *testing.T, brokerURL string) (url string) {
	l := must(net.Listen("tcp", "127.0.0.1:0"))
	t.Cleanup(func() { _ = l.Close() })
	go func() {
		for near, err := l.Accept(); err == nil; near, err = l.Accept() {
			if far, err := net.Dial("tcp", strings.TrimPrefix(brokerURL, "tcp://")); err == nil {
				go func() { _, _ = io.Copy(far, near); _ = far.Close() }()
				go func() { h.relay(near, far); _ = near.Close() }()
			}
		}
	}()
	return "tcp://" + l.Addr().String()
}

func (h *hostileLink) relay(robot io.Writer, broker io.Reader) {
	for p, err := packets.ReadPacket(broker); err == nil; p, err = packets.ReadPacket(broker) {
		out, pause := []packets.ControlPacket{p}, time.Duration(0)
		if reply, ok := p.(*packets.PublishPacket); ok {
			out, pause = h.abuse(reply)
			if out == nil {
				return
			}
		}
		time.Sleep(pause)
		for _, p := range out {
			if p.Write(robot) != nil {
				return
			}
		}
	}
}

// abuse returns what to send in place of a reply, and when; or nil to disconnect.
func (h *hostileLink) abuse(p *packets.PublishPacket) (out []packets.ControlPacket, pause time.Duration) {
	h.mu.Lock()
	defer h.mu.Unlock()
	header, forged := must(wire.ParseReply(p.Payload)).Header, *p
	f := h.choose(h.random, header.K)
	h.seen[f]++
	h.earlier = append(h.earlier, p)
	switch out = []packets.ControlPacket{p}; f {
	case pass:
	case drop:
		out = out[:0]
	case delay:
		pause = time.Duration(h.random.IntN(250)) * time.Millisecond
	case repeat:
		out = slices.Concat(h.earlier[h.random.IntN(len(h.earlier)):], out)
	case refuse:
		forged.Payload = wire.Reply{Header: header, Error: "busy: not now"}.Marshal()
		out[0] = &forged
	case flood, floodUnreleased:
		forged.Payload = make([]byte, 64<<10)
		if f == floodUnreleased {
			forged.Qos, forged.MessageID = 2, 1
		}
		out = append(slices.Repeat([]packets.ControlPacket{&forged}, 100), p)
	case disconnect:
		out = nil
	}
	return out, pause
}

// A course is an emulated Khepera whose robot is restarted as its unit would be.
type course struct {
	*site
	khepera    *kheperatest.Robot
	link       *hostileLink
	via, state string
}

func newCourse(t *testing.T, seed uint64, choose func(*rand.Rand, uint64) fate) *course {
	r := &course{site: newSite(t), khepera: kheperatest.Start(t), state: t.TempDir()}
	r.scenario = writeFile(t, "bend.yaml", fmt.Sprintf(bend, r.khepera.Port))
	r.cloud()
	r.link = &hostileLink{random: rand.New(rand.NewPCG(seed, 0)), choose: choose, seen: map[fate]int{}}
	r.via = r.link.listen(t, r.url)
	return r
}

// supervise starts the robot until its unit would not, or until done. It returns
// the exit statuses.
func (r *course) supervise(done func() bool, args ...string) (statuses []int) {
	unit := must(os.ReadFile(inRepo("deployments/systemd/veriloop-robot@.service")))
	final := strings.Fields("0 " + string(regexp.MustCompile(`RestartPreventExitStatus=(.*)`).FindSubmatch(unit)[1]))
	for len(statuses) == 0 || !slices.Contains(final, strconv.Itoa(statuses[len(statuses)-1])) && !done() {
		if len(statuses) == 10 {
			r.t.Fatal("the supervisor loops: ", statuses)
		}
		p := r.robot("r1", append([]string{"--broker", r.via, "--state-dir", r.state}, args...)...)
		eventually(r.t, "the end of a run", func() bool { return !p.running() })
		statuses = append(statuses, p.cmd.ProcessState.ExitCode())
		if r.khepera.Moving() {
			r.t.Fatal("the wheels turn after ", statuses)
		}
		if rows := p.rows("r1"); len(rows) > 0 {
			audit(r.t, r.scenario, rows)
		}
	}
	return statuses
}

// stray returns the furthest that the Khepera has been from its path.
func (r *course) stray() (furthest float64) {
	path := must(scenario.Load(r.scenario, "reference.speed=0.01")).Robots[0].Reference
	for _, at := range r.khepera.State().Track {
		nearest := math.Inf(1)
		for k := range path.Len() {
			p, _ := path.Pose(k)
			nearest = min(nearest, math.Hypot(p.X-at[0], p.Y-at[1]))
		}
		furthest = max(furthest, nearest)
	}
	return furthest
}

func TestAHostileLinkCannotMoveAKheperaOffItsPath(t *testing.T) {
	odds := []fate{drop, drop, drop, delay, delay, delay, repeat, repeat, flood, floodUnreleased, disconnect, refuse}
	seeds := 4
	if n, err := strconv.Atoi(os.Getenv("VERILOOP_SEEDS")); err == nil {
		seeds = n
	}
	for seed := range uint64(seeds) {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			t.Parallel()
			r := newCourse(t, seed, func(random *rand.Rand, _ uint64) fate {
				if i := random.IntN(3 * len(odds)); i < len(odds) {
					return odds[i]
				}
				return pass
			})
			statuses := r.supervise(func() bool { return false })
			moved := len(r.khepera.State().Track) > 0
			if last := statuses[len(statuses)-1]; r.stray() > corridor || !moved || (last != 0 && last != 5) {
				t.Errorf("moved: %v", moved)
			}
			r.link.mu.Lock()
			defer r.link.mu.Unlock()
			t.Logf("it strayed %.1f mm; the statuses were %v, and the fates %v", 1000*r.stray(), statuses, r.link.seen)
		})
	}
}

// This is what the hold prevents, and it shows that the corridor can be left.
func TestRefusalsWalkAKheperaThatAlwaysRestarts(t *testing.T) {
	t.Parallel()
	r := newCourse(t, 0, func(_ *rand.Rand, k uint64) fate {
		if k >= 25 {
			return refuse
		}
		return pass
	})
	left := func() bool { return r.stray() > corridor }
	if statuses := r.supervise(left, "--set", "restart=always"); !left() || len(statuses) < 2 {
		t.Errorf("it strayed %v m, with the statuses %v", r.stray(), statuses)
	}
}

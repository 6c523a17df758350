package fleet

import (
	"bytes"
	"context"
	"errors"
	"log/slog"
	"os"
	"testing"
	"time"

	"github.com/veriloop/veriloop/attacker"
	"github.com/veriloop/veriloop/cloud"
	"github.com/veriloop/veriloop/internal/files"
	"github.com/veriloop/veriloop/internal/latch"
	"github.com/veriloop/veriloop/internal/plan"
	"github.com/veriloop/veriloop/internal/scenario"
	"github.com/veriloop/veriloop/robot"
	"github.com/veriloop/veriloop/shared/wire"
)

// A directTransport is a cloud with no broker.
type directTransport struct {
	answer  func(request []byte, deliver func([]byte))
	deliver func([]byte)
}

func (t *directTransport) Listen(_ context.Context, deliver func([]byte)) error {
	t.deliver = deliver
	return nil
}

func (t *directTransport) Send(request []byte) { t.answer(request, t.deliver) }

func (*directTransport) Announce(wire.Status) {}

// cloudOf is honest until cheat has a plan.
func cloudOf(p *plan.Plan, cheat *attacker.Attacker, address string) (Cloud, error) {
	honest, err := cloud.NewEvaluator(p.Public()...)
	return Cloud{Addresses: []string{address}, Direct: func(id string) robot.Transport {
		return &directTransport{answer: func(request []byte, deliver func([]byte)) {
			reply, _ := honest.AnswerRobot(id, request) // the robot's own requests are never broken
			cheat.Forward(id, request, reply, deliver)
		}}
	}}, err
}

func honestCloud(p *plan.Plan) (Cloud, error) {
	return cloudOf(p, attacker.Against(Target(p, 0), nil), "honest")
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// newRun returns a fleet of two robots whose first cloud follows the attack, if that has a name.
func newRun(t *testing.T, attack attacker.Plan, assignments ...string) (*Fleet, Options) {
	t.Helper()
	small := []string{"plant={type: linear, A: 0.5, B: 0.5}", "reference={constant: 1}", "controller={kp: 0.5}", "steps=8", "robots=2", "crypto.key_bits=1024"}
	p := must(scenario.Load(scenario.Default, append(small, assignments...)...)).Seeded(1)
	cheat := attacker.Against(Target(p, 0), nil)
	if attack.Attack != "" {
		if err := cheat.Launch(attack); err != nil {
			t.Fatal(err)
		}
	}
	f := New(p)
	f.Clouds = []Cloud{must(cloudOf(p, cheat, "first"))}
	if p.Clouds > 1 {
		f.Clouds = append(f.Clouds, must(honestCloud(p)))
	}
	return f, Options{Fast: true, Patience: time.Minute, Log: slog.New(slog.DiscardHandler), Attacker: cheat, Referee: true, HonestCloud: honestCloud}
}

func TestAFleetWritesARowForEachPeriodAndSumsUp(t *testing.T) {
	f, o := newRun(t, attacker.Plan{}, "totals={of: u1}", "metrics={of: max(y1)}")
	folder := files.Folder(t.TempDir())
	if err := f.OpenFiles(folder, o); err != nil {
		t.Fatal(err)
	}
	summary := must(f.Run(t.Context(), o))
	if all := summary.Overall(); all.Steps != 16 || all.Wrong() != 0 || all.AttackEffect != nil || *summary.Totals[0].Max != 1 || len(summary.Metrics) != 2 {
		t.Errorf("got %+v", summary)
	}
	for i, name := range f.Files() {
		if rows := bytes.Count(must(os.ReadFile(folder.Path(name))), []byte(",ok,")); rows != 8 || f.Members[i].State() != string(robot.Completed) {
			t.Errorf("%s has %d rows, and its robot is %s", name, rows, f.Members[i].State())
		}
	}
}

func TestATamperStopOutlivesItsFleetAndABanOnlyLeavesOutItsCloud(t *testing.T) {
	for clouds, wantStopped := range map[string]bool{"clouds=1": true, "clouds=2": false} {
		state := t.TempDir()
		f, o := newRun(t, attacker.Plan{Attack: "offset", Robot: "r2", From: 3}, clouds)
		if err := f.Arm(state, o.Log); err != nil {
			t.Fatal(err)
		}
		summary := must(f.Run(t.Context(), o))
		f.Disarm(true, o.Log)
		if victim := summary.Robots[1]; (victim.Outcome == robot.Tampered) != wantStopped || summary.Robots[0].Steps != 8 || victim.Wrong() != 0 {
			t.Errorf("with %s: %s", clouds, summary.Sentence())
		}
		again, o := newRun(t, attacker.Plan{}, clouds)
		err := again.Arm(state, o.Log)
		if errors.Is(err, latch.ErrStopped) != wantStopped || (!wantStopped && len(again.Members[1].Bans()) != 1) {
			t.Errorf("with %s, the next start gives %v and the bans %v", clouds, err, again.Members[1].Bans())
		}
		again.Disarm(true, o.Log)
	}
}

func TestAnAttackThatIsLaunchedOnTheWayHasAnEffectToo(t *testing.T) {
	drop := attacker.Plan{Attack: "drop", Robot: "r1", From: 5}
	settings := []string{"duration=1.5", "robots=1"}
	f, o := newRun(t, drop, settings...)
	want := must(f.Run(t.Context(), o)).Robots[0].AttackEffect

	f, o = newRun(t, attacker.Plan{}, settings...)
	cloud := f.Clouds[0].Direct
	f.Clouds[0].Direct = func(id string) robot.Transport {
		t := cloud(id).(*directTransport)
		answer := t.answer
		t.answer = func(request []byte, deliver func([]byte)) {
			if must(wire.ParseRequest(request)).K == drop.From {
				_ = o.Attacker.Launch(drop) // as the first fleet's did
			}
			answer(request, deliver)
		}
		return t
	}
	got := must(f.Run(t.Context(), o)).Robots[0].AttackEffect
	if got == nil || *got != *want || *want < 0.1 {
		t.Errorf("the effect is %v, and not %v", got, *want)
	}
}

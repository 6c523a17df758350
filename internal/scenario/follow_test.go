package scenario

import (
	"context"
	"fmt"
	"log/slog"
	"os"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/veriloop/veriloop/internal/plan"
)

const followed = `period: 1
params: {gain: 1, drag: 2, unused: 3}
plant: {type: ode, x0: [0], inputs: 1, dx: ["u1 - drag*x1"], y: [x1]}
controller: {type: pi, kp: 1, ki: 1}
reference: {constant: 1}
`

// A followerRig has s.yaml, which is merged into common.yaml, in the first minutes of 2000.
type followerRig struct {
	Follower
	t      *testing.T
	events []string
	writes int
}

func (r *followerRig) write(name, content string) {
	r.writes++
	stamp := time.Unix(int64(r.writes), 0) // the file system's clock is coarse
	if os.WriteFile(name, []byte(content), 0o644) != nil || os.Chtimes(name, stamp, stamp) != nil {
		r.t.Fatal("cannot write ", name)
	}
}

func effectiveAt(minute int) string {
	return fmt.Sprintf("effective: 2000-01-01T00:%02d:00Z\n", minute)
}

func startFollower(t *testing.T, first string) *followerRig {
	r := &followerRig{t: t}
	r.write("common.yaml", first)
	r.write("s.yaml", "base: common.yaml")
	r.write("key", "1")
	p, err := Load("s.yaml")
	if err != nil {
		t.Fatal(err)
	}
	r.Log, r.Also = slog.New(slog.DiscardHandler), []string{"key"}
	r.Take = func(_ context.Context, next *plan.Plan) error {
		if err := p.Robots[0].CheckChange(next.Robots[0]); err != nil {
			return err
		}
		r.events = append(r.events, fmt.Sprint("take ", next.Effective.Minute()))
		return nil
	}
	r.Reject = func(_ context.Context, why error) { r.events = append(r.events, why.Error()) }
	go r.Run(t.Context(), p)
	r.expect("")
	return r
}

// expect wants the events of the next second to contain that, or to be none.
func (r *followerRig) expect(want string) {
	r.t.Helper()
	time.Sleep(time.Second)
	synctest.Wait()
	got := strings.Join(r.events, "; ")
	if !strings.Contains(got, want) || (want == "" && got != "") || (strings.HasPrefix(want, "take") && got != want) {
		r.t.Errorf("got %q, want %q", got, want)
	}
	r.events = nil
}

func TestAFollowerTakesOnlyLaterVersions(t *testing.T) {
	t.Chdir(t.TempDir())
	synctest.Test(t, func(t *testing.T) {
		r := startFollower(t, followed+effectiveAt(0))
		stiffer := strings.Replace(followed, "kp: 1", "kp: 2", 1)
		for _, c := range [][3]string{
			{"common.yaml", "# A comment.\n" + followed + effectiveAt(0), ""},
			{"common.yaml", stiffer + effectiveAt(0), "not later"},
			{"common.yaml", stiffer + effectiveAt(9), "take 9"},
			{"common.yaml", stiffer + effectiveAt(5), "take 5"},
			{"key", "2", "take 5"},
			{"common.yaml", "period: [", "not valid YAML"},
			{"common.yaml", followed + effectiveAt(0), "take 0"}, // withdrawn
			{"s.yaml", "base: common.yaml\n" + effectiveAt(1), "take 1"},
		} {
			r.write(c[0], c[1])
			r.expect(c[2])
		}
		time.Sleep(time.Minute)
		r.write("key", "3")
		r.expect("take 1")
		r.write("s.yaml", "base: common.yaml") // an old file cannot bring its version back
		r.expect("not later")
		if !r.Rejected() {
			t.Error("the refusal is not shown")
		}
	})
}

func TestAFollowerFindsAFileThatComesLate(t *testing.T) {
	t.Chdir(t.TempDir())
	synctest.Test(t, func(t *testing.T) {
		r := startFollower(t, followed)
		r.write("s.yaml", "base: late.yaml")
		r.expect("late.yaml")
		r.write("late.yaml", followed+effectiveAt(2))
		time.Sleep(retryInterval)
		r.expect("take 2")
		r.write("late.yaml", followed+effectiveAt(3))
		r.expect("take 3")
	})
}

func TestWhatMayChangeWhileARobotRuns(t *testing.T) {
	t.Chdir(t.TempDir())
	if err := os.WriteFile("s.yaml", []byte(followed), 0o644); err != nil {
		t.Fatal(err)
	}
	first, _ := Load("s.yaml")
	for assignment, refusal := range map[string]string{
		"controller.kp=3": "", "params.unused=4": "", "reference.constant=2": "", "plant.x0=[0.0]": "", "link_timeout=5": "", "crypto.delta=1e-5": "",
		"period=2": "the period", "params.drag=3": "plant", "plant.noise=0.1": "plant", "safe_input=1": "safe_input",
		"deadline=0.5": "deadline", "crypto.scheme=bgv": "crypto.scheme", "on_tamper=ban": "on_tamper",
	} {
		next, err := Load("s.yaml", assignment)
		if err != nil {
			t.Fatal(err)
		}
		if err = first.CheckChange(next); err == nil {
			err = first.Robots[0].CheckChange(next.Robots[0])
		}
		if (err == nil) != (refusal == "") || !strings.Contains(fmt.Sprint(err), refusal) {
			t.Errorf("%s: got %v", assignment, err)
		}
	}
}

func TestAParamMayHaveTheNameOfADevicesTopic(t *testing.T) {
	load := func(fuse string) *plan.Robot {
		p, err := Load(Paper, "reference={constant: 1}", "controller={kp: 1}", "verify=", "steps=", "params.fuse="+fuse,
			"plant={type: mqtt, broker: 'tcp://gateway.example:1883', y: [{topic: site/fuse}], u: [{topic: set}]}")
		if err != nil {
			t.Fatal(err)
		}
		return p.Robots[0]
	}
	if err := load("63").CheckChange(load("80")); err != nil {
		t.Error(err)
	}
}

func TestWhoIsStillListed(t *testing.T) {
	t.Chdir(t.TempDir())
	r := followerRig{t: t}
	load := func(common, own string) *plan.Plan {
		r.write("common.yaml", followed+common)
		r.write("s.yaml", "base: common.yaml\n"+own)
		p, err := Load("s.yaml")
		if err != nil {
			t.Fatal(err)
		}
		return p
	}
	const ownPlant = "robots: {a: {plant: {x0: [1]}}}"
	for _, c := range []struct {
		before, after, own string
		listed             bool
	}{
		{"", "", "", true},
		{"robots: [b]", "robots: [c]", "", true}, // any id will do, as it did before
		{"robots: [a, b]", "robots: [b]", "", false},
		{"robots: {a: {}, b: {}}", "robots: {b: {}, a: {}}", ownPlant, true},
		{"robots: {a: {}, b: {}}", "robots: {b: {}}", ownPlant, false},
		{"robots: {b: {}}", "robots: {c: {}}", ownPlant, true},
	} {
		if got := load(c.before, c.own).StillLists(load(c.after, c.own), "a"); got != c.listed {
			t.Errorf("%+v: got %v", c, got)
		}
	}
}

func TestEffectiveNeedsItsZone(t *testing.T) {
	for written, valid := range map[string]bool{
		"2027-01-05T14:00:00Z": true, "2027-01-05 15:00:00+01:00": true, "2027-01-05t14:00z": true, "2027-01-05 14:00:00 UTC": true,
		"2027-01-05 09:00:00 -0500": true, "2027-01-05T14:00:00.000Z": true,
		"2027-01-05T14:00:00": false, "2027-01-05": false, "1799157600": false, "9027-01-05T14:00:00Z": false, "05/01/2027 14:00Z": false,
	} {
		p, err := Load(Paper, "effective="+written)
		if valid != (err == nil) || (valid && p.Effective != time.Date(2027, 1, 5, 14, 0, 0, 0, time.UTC)) {
			t.Errorf("%s: got %v", written, err)
		}
	}
}

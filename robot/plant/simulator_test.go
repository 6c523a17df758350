//go:build linux

package plant

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/veriloop/veriloop/robot"
)

// counting logs what it reads, and measures how many applies it has had.
const counting = `n=0; while read -r line; do echo "$line" >>log
case $line in *measure*) echo "{\"y\":[$n,0,0]}";; *apply*) n=$((n+1));; *) exit;; esac; done`

func simulator(t *testing.T, script string) (s *Simulator, log func() string) {
	dir := t.TempDir()
	s, err := StartSimulator(t.Context(), Program{Command: []string{"sh", "-c", script}, Dir: dir, Timeout: time.Minute}, time.Second, 3)
	check(t, err)
	t.Cleanup(func() { _ = s.Stop() })
	return s, func() string {
		data, err := os.ReadFile(filepath.Join(dir, "log"))
		check(t, err)
		return string(data)
	}
}

func TestASimulatorIsToldHowLongEachInputActs(t *testing.T) {
	s, log := simulator(t, counting)
	check(t, s.Apply(robot.WithSource(t.Context(), robot.FromCloud), []float64{1}))
	check(t, s.ApplyLate(robot.WithSource(t.Context(), robot.FromLocal), []float64{1}, []float64{2}, 250*time.Millisecond))
	check(t, s.ApplyLate(robot.WithSource(t.Context(), robot.FromSafe), []float64{2}, []float64{0}, time.Second))
	check(t, s.Stop())
	const want = `{"op":"measure"}
{"op":"apply","u":[1],"source":"cloud","dt":1}
{"op":"apply","u":[1],"source":"cloud","dt":0.25}
{"op":"apply","u":[2],"source":"local","dt":0.75}
{"op":"apply","u":[2],"source":"local","dt":1}
{"op":"measure"}
{"op":"stop"}
`
	if got := log(); got != want {
		t.Errorf("the program read\n%s", got)
	}
	y, err := s.Measure(t.Context())
	check(t, err)
	near(t, "y after the stop", y, 0, 4, 0, 0)
}

func TestAWheeledSimulatorKeepsItsSpeedsUntilTheNextInput(t *testing.T) {
	s, log := simulator(t, counting)
	w := NewWheeledSimulator(s, Steering{Lookahead: 0.5, MaxSpeed: 1, MaxTurn: 10})
	check(t, w.Apply(t.Context(), []float64{2, 1}))
	check(t, w.ApplyLate(t.Context(), []float64{2, 1}, []float64{0.5, 0}, time.Second/2))
	check(t, w.Stop())
	if got := log(); !strings.Contains(got, `"u":[1,1],"dt":0.5}`+"\n"+`{"op":"apply","u":[0.5,0],"dt":0.5}`) {
		t.Errorf("the program read\n%s", got)
	}
}

func TestASimulatorsFaultsAreNamed(t *testing.T) {
	for script, want := range map[string]string{
		`read l; echo '{"y":[1]}'; cat`:                         "gave 1 value in y, but the law takes 3",
		`read l; printf 'Traceback\nNo module x\n' >&2; exit 1`: `exited (exit status 1); its last message was "No module x"`,
	} {
		_, err := StartSimulator(t.Context(), Program{Command: []string{"sh", "-c", script}}, time.Second, 3)
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v", script, err)
		}
	}
}

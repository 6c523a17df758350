package systest

import (
	"encoding/json"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/veriloop/veriloop/shared/link"
)

func secondRelease(name string) string { return must(filepath.Abs("testdata/second-release/" + name)) }

// keepsFields fails unless now has all that stored has, with the same values but for
// those of the keys that vary.
func keepsFields(t *testing.T, stored, now any, vary ...string) {
	t.Helper()
	switch was := stored.(type) {
	case map[string]any:
		for key, value := range was {
			if current, kept := now.(map[string]any)[key]; !kept {
				t.Errorf("%q is gone", key)
			} else if !slices.Contains(vary, key) {
				keepsFields(t, value, current, vary...)
			}
		}
	case []any:
		for i := range was {
			keepsFields(t, was[i], now.([]any)[i], vary...)
		}
	default:
		if !reflect.DeepEqual(stored, now) {
			t.Errorf("%v has become %v", stored, now)
		}
	}
}

func parseJSON(data []byte) (v any) {
	must(0, json.Unmarshal(data, &v))
	return v
}

func readJSON(path string) any { return parseJSON(must(os.ReadFile(path))) }

func TestAStoredSweepRepeats(t *testing.T) {
	t.Parallel()
	p := veriloop(t, "sweep", secondRelease("sweep/rerun/scenario.yaml"), "--vary", "network.loss=0,0.3", "--vary", "attack=none,offset", "--attack-from", "3", "--out", ".").exits(0)
	keepsFields(t, readJSON(secondRelease("sweep/sweep.json")), readJSON(p.path("sweep.json")), "scenario", "command", "veriloop")
	header := func(path string) string { return strings.Split(string(must(os.ReadFile(path))), "\n")[0] }
	if was, is := header(secondRelease("sweep/sweep.csv")), header(p.path("sweep.csv")); !strings.HasPrefix(is, was) {
		t.Errorf("the columns were %s, and are %s", was, is)
	}
	rows := readRows(t, p.path("sweep.csv"))
	for i, was := range readRows(t, secondRelease("sweep/sweep.csv")) {
		for column, value := range was {
			if column != "latency_ms" && rows[i][column] != value {
				t.Errorf("run %d: %s was %s, and is %s", i+1, column, value, rows[i][column])
			}
		}
	}
}

func TestStoredResultsRepeatAndCanStillBeRemoved(t *testing.T) {
	t.Parallel()
	s, dir := newSite(t), t.TempDir()
	check(t, os.CopyFS(dir+"/runs", os.DirFS(secondRelease("kept"))))
	old := must(filepath.Glob(dir + "/runs/*"))[0]
	stored := readJSON(old + "/summary.json")
	s.scenario = secondRelease("sweep/rerun/scenario.yaml")
	s.cloud()
	p := spawn(t, "env", "-C", dir, "veriloop", "robot", s.scenario, "--broker", s.url, "--keep", "1K", "--fast", "--json", "--set", "network=").exits(0)
	keepsFields(t, stored, parseJSON([]byte(p.stdout.String())), "scenario", "command", "veriloop", "latency_ms", "tracking_error", "final_error", "twin_difference")
	if _, err := os.Stat(old); err == nil {
		t.Error("--keep does not know the release's mark")
	}
}

func TestStatusKeepsItsFields(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	w := watch(t, s.url, "plant/r1/status")
	w.Publish(link.Message{Topic: "plant/r1/status", Payload: []byte(`{"v":1,"state":"completed","k":5,"missed":0,"reason":""}`), Retained: true})
	eventually(t, "the status", func() bool { return w.count() > 0 })
	now := veriloop(t, "status", "--broker", s.url, "--json").exits(0).stdout.String()
	keepsFields(t, readJSON(secondRelease("status.json")), parseJSON([]byte(now)), "broker", "time")
}

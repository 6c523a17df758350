package sweep

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/veriloop/veriloop/attacker"
	"github.com/veriloop/veriloop/internal/files"
)

func planOf(t *testing.T, repeat int, vary ...string) (*Study, error) {
	path := filepath.Join(t.TempDir(), "s.yaml")
	source := "period: 0.1\nsteps: 12\nplant: {type: linear, A: 0.9, B: 0.1}\ncontroller: {kp: 2}\nreference: {formula: t}\ncrypto: {key_bits: 1024}\n"
	if err := os.WriteFile(path, []byte(source), 0o600); err != nil {
		t.Fatal(err)
	}
	p := Plan{Scenario: path, Repeat: repeat, Seed: 1, Attack: attacker.Plan{From: 4}}
	for _, v := range vary {
		a, err := ParseAxis(v)
		if err != nil {
			return nil, err
		}
		p.Axes = append(p.Axes, a)
	}
	return p.Check(t.Context())
}

// study returns the rows without their latency, and the report.
func study(t *testing.T, repeat int, vary ...string) (rows, page string) {
	s, err := planOf(t, repeat, vary...)
	if err != nil {
		t.Fatal(err)
	}
	var out bytes.Buffer
	results, err := s.Run(t.Context(), &out, new(atomic.Int64))
	folder := files.Folder(t.TempDir())
	err = errors.Join(err, results.Page(results.Summary("", nil)).Save(folder))
	html, readErr := os.ReadFile(folder.Path("report.html"))
	if err != nil || readErr != nil {
		t.Fatal(err, readErr)
	}
	return withoutLatency(t, &out), string(html)
}

// withoutLatency empties the column that no seed fixes.
func withoutLatency(t *testing.T, table io.Reader) string {
	rows, err := csv.NewReader(table).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	column := slices.IndexFunc(rows[0], func(name string) bool { return strings.HasPrefix(name, "latency") })
	for _, row := range rows[1:] {
		row[column] = ""
	}
	var out strings.Builder
	if err := csv.NewWriter(&out).WriteAll(rows); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

func TestValuesKeepTheirCommas(t *testing.T) {
	a, err := ParseAxis(`k= 1, [1, 2],{a: 1, b: [2]},max(t, 1),"a,b",'c,d',[1 2]',`)
	if got := strings.Join(a.Values, "|"); err != nil || got != `1|[1, 2]|{a: 1, b: [2]}|max(t, 1)|"a,b"|'c,d'|[1 2]'|` {
		t.Errorf("got %s, %v", got, err)
	}
}

func TestASeedFixesEveryRow(t *testing.T) {
	rows, page := study(t, 3, "network.loss=0,0.4", "plant.noise=0.1")
	if again, _ := study(t, 3, "network.loss=0,0.4", "plant.noise=0.1"); rows != again {
		t.Errorf("got\n%s\nand then\n%s", rows, again)
	}
	lines := strings.Split(rows, "\n")
	if len(lines) != 8 || !strings.HasPrefix(lines[6], "0.4,0.1,3,3,completed,12,") || lines[1][9:] == lines[2][9:] {
		t.Errorf("got\n%s", rows)
	}
	if !strings.Contains(page, "The reference waited during") {
		t.Error("the report does not say that the reference waited")
	}
}

func TestAVariedFallbackIsNoFactOfTheSweep(t *testing.T) {
	if _, page := study(t, 1, "on_miss=local,stop"); strings.Contains(page, "<dt>Fallback") {
		t.Error("the report gives the first combination's fallback as that of all")
	}
}

func TestTheVerdictLeadsWithWrongInputs(t *testing.T) {
	rows, page := study(t, 1, "attack=none,offset,copy", "verify=none,")
	for _, want := range []string{"offset,none,1,1,completed,12,0,,8,", "offset,,1,1,tampered,4,0,4,0,", "8 wrong inputs accepted, in 1 of 3 attacked runs. 5 runs: 2 tampered, 3 completed",
		"1 combination left out, such as that with attack=copy, verify=none", "sweep-wrong-inputs.svg", "attack begins"} {
		if !strings.Contains(rows+page, want) {
			t.Errorf("no %q in the report, or in\n%s", want, rows)
		}
	}
}

func TestTextStaysText(t *testing.T) {
	rows, page := study(t, 1, "controller.name==1+1,<img src=x>", "controller.kp=-1")
	if !strings.Contains(rows, "\n'=1+1,-1,") || strings.Contains(page, "<img") || !strings.Contains(page, "&lt;img") {
		t.Errorf("got\n%s", rows)
	}
}

func TestMistakesShowBeforeAnyRun(t *testing.T) {
	many := func(key string) string {
		return key + "=" + strings.Trim(strings.ReplaceAll(fmt.Sprint(seq(101)), " ", ","), "[]")
	}
	for want, vary := range map[string][]string{
		"has no key and values":           {"steps"},
		"without its partner":             {"plant.x0=[1,2"},
		`"0" twice`:                       {"network.delay=0,1,0,2"},
		"steps is varied twice":           {"steps=1", "steps=2"},
		"vary the whole first":            {"verify.decoys=1,2", "verify={}"},
		"limit of 10000":                  {many("controller.kp"), many("controller.ki")},
		"more steps than the limit":       {"steps=60000000,60000001"},
		"with network.loss=2: ":           {"network.loss=0,2"},
		`the nearest is "delay"`:          {"network.dely=0"},
		"with attack=swop":                {"attack=none,swop"},
		"does not suit":                   {"attack=swap"},
		"there is no attack":              {"attack.from=1,2"},
		`"x" is no value for attack.from`: {"attack=offset", "attack-from=x"},
		"there is no stage 2":             {"attack=offset", "attack.stage=2"},
		"has no end":                      {"steps=5,"},
		"and one of type exec is real":    {"plant={type: exec, command: [p]}"},
	} {
		if _, err := planOf(t, 1, vary...); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.60q: want %q, got %v", vary, want, err)
		}
	}
}

func seq(n int) (values []int) {
	for i := range n {
		values = append(values, i)
	}
	return values
}

type fullDisk struct{}

func (fullDisk) Write([]byte) (int, error) { return 0, os.ErrClosed }

func TestASweepEndsWhenItsRowsCannotBeWritten(t *testing.T) {
	s, err := planOf(t, 5000, "steps=1")
	if err != nil {
		t.Fatal(err)
	}
	if results, err := s.Run(t.Context(), fullDisk{}, new(atomic.Int64)); !errors.Is(err, os.ErrClosed) || results.Finished() == s.Runs() {
		t.Errorf("%d runs, %v", results.Finished(), err)
	}
}

// Files of version 1 must open in every release: never change these fixtures.
func TestStoredVersion1(t *testing.T) {
	saved, err1 := os.ReadFile("testdata/v1/sweep.json")
	table, err2 := os.ReadFile("testdata/v1/sweep.csv")
	var s Summary
	if err := errors.Join(err1, err2, json.Unmarshal(saved, &s)); err != nil {
		t.Fatal(err)
	}
	if again, _ := files.JSON(s); !bytes.Equal(again, saved) {
		t.Errorf("the summary became %s", again)
	}
	var now bytes.Buffer
	(&Study{Plan: Plan{Axes: s.Varied}}).newRows(&now)
	if header, _, _ := bytes.Cut(table, []byte("\n")); !bytes.HasPrefix(now.Bytes(), header) {
		t.Errorf("the columns became %s", &now)
	}
}

func TestRunsOfDifferentLengthAreSaidToBe(t *testing.T) {
	const caveat = "different spans of time"
	if _, page := study(t, 1, "network.loss=0,0.4"); !strings.Contains(page, caveat) {
		t.Error("a lossy run lasts longer, and the report does not say so")
	}
	if _, page := study(t, 1, "network.loss=0,0.4", "duration=1"); strings.Contains(page, caveat) {
		t.Error("runs of one duration are said to differ")
	}
}

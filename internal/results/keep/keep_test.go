package keep

import (
	"fmt"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/veriloop/veriloop/internal/record"
	"github.com/veriloop/veriloop/robot"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func write(t *testing.T, size int, paths ...string) {
	for _, path := range paths {
		check(t, os.MkdirAll(filepath.Dir(path), 0o755))
		check(t, os.WriteFile(path, make([]byte, size), 0o644))
	}
}

func start(t *testing.T, c Config) *Keeper {
	check(t, os.MkdirAll(c.Dir, 0o755))
	c.Log = slog.New(slog.DiscardHandler)
	return Start(c)
}

// run leaves six blocks of results, its mark included, as if days ago.
func run(t *testing.T, c Config, days int) { runWithRows(t, c, days, "0,0,ok,1\n") }

func runWithRows(t *testing.T, c Config, days int, rows string) {
	k := start(t, c)
	for _, name := range []string{c.Robot + ".csv", c.Robot + "-path.svg", "summary.json", "report.html", "rerun/data/A.csv"} {
		write(t, block, filepath.Join(c.Dir, name))
	}
	check(t, os.WriteFile(filepath.Join(c.Dir, c.Robot+".csv"), []byte("k,t,status,u1\n"+rows), 0o644))
	k.Close()
	then := time.Now().AddDate(0, 0, -days)
	_ = os.Chtimes(filepath.Join(c.Dir, markFile), then, then) // a named folder has none
}

func tree(t *testing.T) (paths []string) {
	check(t, fs.WalkDir(os.DirFS("."), ".", func(path string, _ fs.DirEntry, err error) error {
		paths = append(paths, path)
		return err
	}))
	return paths
}

func TestTheOldestRunsGoFirst(t *testing.T) {
	t.Chdir(t.TempDir())
	for name, days := range map[string]int{"a": 1, "b": 3, "c": 2} {
		run(t, Config{Robot: "r1", Dir: "runs/" + name}, days)
	}
	left := func(want string) {
		t.Helper()
		if got, _ := filepath.Glob("runs/*"); strings.ReplaceAll(strings.Join(got, ""), "runs/", "") != want {
			t.Errorf("%v are left, not %s", got, want)
		}
	}
	left("abc")
	run(t, Config{Robot: "r1", Dir: "runs/d", Limit: 18 * block}, 0)
	left("acd")
	run(t, Config{Robot: "r1", Dir: "runs/e", Limit: 1}, 0)
	left("e")
	if len(results("runs/e", "r1")) != 5 {
		t.Error("the current run lost files")
	}
}

func TestARestartLoopLeavesTheRealRuns(t *testing.T) {
	t.Chdir(t.TempDir())
	const limit = 24 * block
	run(t, Config{Robot: "r1", Dir: "runs/real"}, 30)
	runWithRows(t, Config{Robot: "r1", Dir: "runs/slow-start"}, 29, "0,0,missed,0\n1,1,ok,1\n")
	for i := range 9 {
		rows := []string{"", "0,0,missed,0\n", "0,0,refused,0\n"}[i%3]
		runWithRows(t, Config{Robot: "r1", Dir: fmt.Sprint("runs/failed-", i), Limit: limit}, 20-i, rows)
	}
	left, _ := filepath.Glob("runs/*")
	if want := []string{"runs/failed-7", "runs/failed-8", "runs/real", "runs/slow-start"}; !slices.Equal(left, want) {
		t.Errorf("%v are left, not %v", left, want)
	}
}

func TestNothingElseIsRemoved(t *testing.T) {
	t.Chdir(t.TempDir())
	for _, name := range []string{"renamed", "annotated", "linked", "forged"} {
		run(t, Config{Robot: "r1", Dir: "runs/" + name}, 1)
	}
	run(t, Config{Robot: "r10", Dir: "runs/neighbour"}, 1)
	run(t, Config{Robot: "r1", Dir: "runs/named", Named: true}, 1)
	write(t, 1, "runs/unmarked/r1.csv", "runs/notes.txt", "runs/annotated/notes.txt", "runs/annotated/r1-mine.svg", "runs/annotated/rerun/mine.yaml")
	check(t, os.Rename("runs/renamed", "runs/the good one"))
	check(t, os.Rename("runs/linked", "linked"))
	check(t, os.Symlink("../linked", "runs/linked"))
	check(t, os.WriteFile("runs/forged/"+markFile, []byte(`{"version":1,"robot":"r1","folder":"forged","files":["../notes.txt"]}`), 0o644))

	before := tree(t)
	run(t, Config{Robot: "r1", Dir: "runs/chosen", Named: true, Limit: 1}, 0)
	if after := tree(t); slices.ContainsFunc(before, func(path string) bool { return !slices.Contains(after, path) }) {
		t.Error("a run with a named folder removed something beside it")
	}
	run(t, Config{Robot: "r1", Dir: "runs/new", Limit: 1}, 0)
	after := tree(t)
	gone := slices.DeleteFunc(before, func(path string) bool { return slices.Contains(after, path) })
	const want = ".made-by.json r1-path.svg r1.csv report.html rerun/data rerun/data/A.csv summary.json runs/forged/.made-by.json runs/forged/r1.csv"
	if got := strings.ReplaceAll(strings.Join(gone, " "), "runs/annotated/", ""); got != want {
		t.Errorf("removed %s", got)
	}
}

func TestAnEndlessRunKeepsItsLatestRows(t *testing.T) {
	t.Chdir(t.TempDir())
	const limit, rows, header = 256 << 10, 20_000, "k,t\n"
	run(t, Config{Robot: "r1", Dir: "runs/old"}, 1)
	keeper := start(t, Config{Robot: "r1", Dir: "runs/new", Limit: limit})
	f, err := os.Create("runs/new/r1.csv")
	check(t, err)
	csv, offset := keeper.Rows(f), int64(0)
	row := func(k int) string { return fmt.Sprintf("%d,%060d\n", k, k) }
	for k := range rows {
		data := row(k)
		if k == 0 {
			data = header + data
		}
		_, err := csv.WriteAt([]byte(data+"torn"), offset)
		check(t, err)
		offset += int64(len(data))
		check(t, csv.Truncate(offset))
	}
	check(t, csv.Close())

	var kept string
	paths, _ := filepath.Glob("runs/*/*.csv")
	for _, path := range paths {
		data, err := os.ReadFile(path)
		body, whole := strings.CutPrefix(string(data), header)
		kept += body
		if err != nil || !whole {
			t.Errorf("%s has no header: %v", path, err)
		}
	}
	k := rows - strings.Count(kept, "\n")
	for line := range strings.Lines(kept) {
		if line != row(k) {
			t.Fatalf("row %d is %s", k, line)
		}
		k++
	}
	if len(kept) > limit || len(kept) < limit/2 {
		t.Errorf("%d bytes are kept in %v", len(kept), paths)
	}

	// The run has crashed, without Close.
	run(t, Config{Robot: "r1", Dir: "runs/next", Limit: 1}, 0)
	if _, err := os.Stat("runs/new"); err == nil {
		t.Errorf("it left %v", tree(t))
	}
}

func TestParseSize(t *testing.T) {
	for text, want := range map[string]int64{
		"500M": 500 << 20, "1.5 GB": 1.5e9, "2gib": 2 << 30, "64k": 64 << 10, "1000": 1000, "10B": 10,
		"": 0, "0": 0, "-1G": 0, "G": 0, "1,5G": 0, "5 MM": 0, "1e30T": 0, "NaN": 0, "10%": 0,
	} {
		if got, err := ParseSize(text); got != want || (err == nil) != (want > 0) {
			t.Errorf("%q: got %d, %v", text, got, err)
		}
	}
}

func TestNewColumnsStartANewPart(t *testing.T) {
	t.Chdir(t.TempDir())
	keeper := start(t, Config{Robot: "r1", Dir: "out", Named: true})
	f, err := os.Create("out/r1.csv")
	check(t, err)
	columns := record.Columns{RealTime: true}
	csv := record.NewCSV(keeper.Rows(f), columns, time.Second, func(err error) { t.Error(err) })
	noon := time.Date(2027, 1, 5, 13, 0, 0, 0, time.FixedZone("CET", 3600))
	for k, recorded := range [][]string{nil, nil, {"time"}, {"time"}} {
		columns.Recorded = recorded
		csv.Change(columns)
		csv.Add(robot.Step{K: uint64(k), Verdict: robot.StepMissed, Time: noon, Cause: robot.CauseNoLink})
	}
	check(t, csv.Close())
	const end = ",2027-01-05T12:00:00.000Z,no-link\n"
	for name, want := range map[string]string{
		"out/r1.000001.csv": "k,t,status,latency_ms,time,cause\n0,0,missed,0" + end + "1,1,missed,0" + end,
		"out/r1.csv":        "k,t,status,latency_ms,time_,time,cause\n2,2,missed,0," + end + "3,3,missed,0," + end,
	} {
		if got, _ := os.ReadFile(name); string(got) != want {
			t.Errorf("%s is\n%s", name, got)
		}
	}
}

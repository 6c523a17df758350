package table

import (
	"fmt"
	"strings"
	"testing"

	"github.com/veriloop/veriloop/internal/files/text"
)

const cars = "{[007 van] [first need] [[7 11.5] [9 2]]}"

var rosters = map[string]string{
	"id,first,need\n007,7,11.5\nvan,9,2\n":                                     cars,
	"Cars by id\n\nfirst;ID;need\n7;007;11,5\n;;\n9;van;2\n":                   cars,
	"# id first need\n007 7 11.5  # early\n# late\nvan 9 2":                    cars,
	"# each id has 2 values\n,id,first,need\n0,\"007\",7,11.5\n1,van,9,2.0,\n": cars,
	"id\na\nb\n":                "{[a b] [] [[] []]}",
	"name,x\na,1\n":             "no line names a column id",
	"id,x\n":                    "f:1: no row",
	"id,x,x\na,1,2\n":           `f:1: two columns are named "x"`,
	"id,x\na,1\nb,\n":           `f:3: the value of column "x" is missing`,
	"id,x\na,1\n,2\n":           "f:3: the id is missing",
	"id,x\na,1\na,2\n":          `f:3: the id "a" appears twice`,
	"id,x\na,1,5\n":             "f:2: the row has more values",
	"id,x\na,1\nb,2\nTotal,3\n": "f:4: \"Total\" marks a row",
	"id\tx\na\t1,234\nb\t2.5\n": `f:2: "1,234" is ambiguous`,
}

func TestRosters(t *testing.T) {
	check := func(source, want string) {
		r, err := parseRoster(source)
		got := fmt.Sprint(r)
		if err != nil {
			got = text.InFile("f", err).Error()
		}
		if !strings.Contains(got, want) {
			t.Errorf("%.80q: want %s, got %.200s", source, want, got)
		}
	}
	for source, want := range rosters {
		check(source, want)
	}
	long := []string{"id"}
	for i := range maxRosterRows + 1 {
		long = append(long, fmt.Sprint(i))
	}
	check(strings.Join(long, "\n"), "f:4098: the limit is 4096 rows")
}

func FuzzRoster(f *testing.F) {
	for source := range rosters {
		f.Add(source)
	}
	f.Fuzz(func(t *testing.T, source string) {
		r, err := parseRoster(source)
		if err == nil && (len(r.IDs) != len(r.Rows) || len(r.Rows[0]) != len(r.Columns)) {
			t.Fatalf("accepted %+v", r)
		}
	})
}

package table

import (
	"fmt"
	"strings"
	"testing"

	"github.com/veriloop/veriloop/internal/files/text"
)

const cars = "[007 van] first[7 9] need[11.5 2]"

var robotTables = map[string]string{
	"id,first,need\n007,7,11.5\nvan,9,2\n":                                     cars,
	"Cars by id\n\nfirst;ID;need\n7;007;11,5\n;;\n9;van;2\n":                   cars,
	"# id first need\n007 7 11.5  # early\n# late\nvan 9 2":                    cars,
	"# each id has 2 values\n,id,first,need\n0,\"007\",7,11.5\n1,van,9,2.0,\n": cars,
	"id\na\nb\n": "[a b]",
	"id;first;need\n;;kWh\n007;7;11,5\nvan;9;2\n":                           cars,
	"ID,first [h],need (kWh)\n[-],,kWh\n007,7,11.5\nvan,9,2\n":              cars,
	"id first [h] need [kWh]\n007 7 11.5\nvan 9 2\n":                        cars,
	"id,first,need,,bay\n007,7,11.5,,\"1,234\"\nvan,9,2,late,by the door\n": cars + ` bay: f:3: "by the door" is not a number`,
	"id,note\na,\"first\nsecond\"\nb,\n":                                    "[a b] note:",
	"id,max power\na,1\n":                                                   "[a] max_power[1]",
	"One id a row\nid,bay\na,by the door\n":                                 "[a] bay: f:3",
	"name,x\na,1\n":                                                         "no line names a column id",
	"id,x\n":                                                                "f:1: no row",
	"id,x,x\na,1,2\n":                                                       `f:1: two columns are named "x"`,
	"id,x\na,1\nb,\n":                                                       `f:3: the value of column "x" is missing`,
	"id,x\na,1\n,2\n":                                                       "f:3: the id is missing",
	"id,x\na,1\na,2\n":                                                      `f:3: the id "a" appears twice`,
	"id,x\na,1,5\n":                                                         "f:2: the row has more values",
	"id,x\na,1\nb,2\nTotal,3\n":                                             "f:4: \"Total\" marks a row",
	"id\tx\na\t1,234\nb\t2.5\n":                                             `f:2: "1,234" is ambiguous`,
}

func TestRobots(t *testing.T) {
	check := func(source, want string) {
		r, err := parseRobots(source, "id")
		got := fmt.Sprint(r.IDs)
		for _, c := range r.Columns {
			if c.Err != nil {
				got += fmt.Sprintf(" %s: %v", c.Name, text.InFile("f", c.Err))
			} else {
				got += fmt.Sprintf(" %s%v", c.Name, c.Values)
			}
		}
		if err != nil {
			got = text.InFile("f", err).Error()
		}
		if !strings.Contains(got, want) {
			t.Errorf("%.80q: want %s, got %.200s", source, want, got)
		}
	}
	for source, want := range robotTables {
		check(source, want)
	}
	long := []string{"id"}
	for i := range maxRobots + 1 {
		long = append(long, fmt.Sprint(i))
	}
	check(strings.Join(long, "\n"), "f:4098: the limit is 4096 rows")
}

func FuzzRobots(f *testing.F) {
	for source := range robotTables {
		f.Add(source)
	}
	f.Fuzz(func(t *testing.T, source string) {
		r, err := parseRobots(source, "id")
		for _, c := range r.Columns {
			if err == nil && c.Err == nil && len(c.Values) != len(r.IDs) {
				t.Fatalf("accepted %+v", r)
			}
		}
	})
}

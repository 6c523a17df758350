package program

import (
	"fmt"
	"strings"
	"testing"
)

func FuzzParseAnswer(f *testing.F) {
	f.Add(`{"y":[1,2e3],"manual":1,"note":"NaN \" NaN"}`)
	f.Add(`{"y":[1e999,null,NaN],"x":[-Infinity]}`)
	f.Fuzz(func(t *testing.T, line string) {
		if a, ok := ParseAnswer(line); ok && a.Fault() == nil && (len(a.Y) == 0 || strings.ContainsAny(fmt.Sprint(a.Y), "IN")) {
			t.Fatalf("accepted %v", a.Y)
		}
	})
}

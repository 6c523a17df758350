package text

import "testing"

func TestMillisecondsNeverHaveAnExponent(t *testing.T) {
	for ms, want := range map[float64]string{0.01234: "0.0123 ms", 999.4: "999 ms", 999.6: "1000 ms", 60012.3: "60012 ms"} {
		if got := Milliseconds(ms); got != want {
			t.Errorf("%v is %s, not %s", ms, got, want)
		}
	}
}

package site

import "testing"

func TestOneBrokerHasManyNames(t *testing.T) {
	for _, c := range []struct {
		a, b string
		same bool
	}{
		{"tcp://localhost", "mqtt://127.0.0.1:1883", true},
		{"tcp://[::1]:4000", "ws://127.0.0.1:04000/mqtt", true},
		{"tcp://0.0.0.0:4000", "tcp://localhost:4000", true},
		{"ssl://LOCALHOST.", "ssl://localhost:8883", true},
		{"tcp://localhost:4000", "tcp://localhost:4001", false},
		{"tcp://localhost", "ssl://localhost", false},
		{"tcp://localhost:4000", "rtu:///dev/ttyUSB0", false},
	} {
		if got := SameBroker(t.Context(), c.a, c.b); got != c.same {
			t.Errorf("%s and %s: %v", c.a, c.b, got)
		}
	}
}

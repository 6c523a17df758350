package dashboard

import (
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/veriloop/veriloop/attacker"
	"github.com/veriloop/veriloop/internal/fleet"
	"github.com/veriloop/veriloop/internal/fleet/scenario"
)

const order = `{"robot":"r1","attack":"swap"}`

func newDashboard(t *testing.T, plant scenario.PlantType) *Dashboard {
	s, err := scenario.Load(scenario.Default)
	if err != nil {
		t.Fatal(err)
	}
	s.Plant.Type = plant
	return New(fleet.New(s, "r1"), attacker.Against(fleet.Target(s, 0), nil), "lab:80")
}

// post is handled in memory: no request leaves the test.
func post(d *Dashboard, host, origin, kind, body string) int {
	r, w := httptest.NewRequest(http.MethodPost, "/api/attack", strings.NewReader(body)), httptest.NewRecorder()
	r.Host, r.Header = host, http.Header{"Origin": {origin}, "Content-Type": {kind}}
	d.ServeHTTP(w, r)
	return w.Code
}

func TestOnlyItsOwnPageCanLaunch(t *testing.T) {
	for _, c := range []struct {
		host, origin, kind, body string
		want                     int
	}{
		{"127.0.0.1:80", "http://127.0.0.1:80", "application/json", order, 204},
		{"[::1]", "", "application/json", order, 204},
		{"lab:80", "", "application/json; charset=utf-8", order, 204},
		{"rebound.example", "http://rebound.example", "application/json", order, 403},
		{"localhost:80", "http://localhost:81", "application/json", order, 403},
		{"localhost:80", "null", "application/json", order, 403},
		{"localhost:80", "", "text/plain", order, 415},
		{"localhost:80", "", "application/json", `{"attack":"swap"}`, 400},
		{"localhost:80", "", "application/json", `{"robot":"r1","attack":"?"}`, 400},
	} {
		d := newDashboard(t, scenario.DiffDrive)
		if got := post(d, c.host, c.origin, c.kind, c.body); got != c.want || (len(d.launched) == 1) != (got == 204) {
			t.Errorf("%+v: got %d, launched %v", c, got, d.launched)
		}
	}
}

func TestNoAttackIsOfferedOnARealPlant(t *testing.T) {
	for _, plant := range []scenario.PlantType{scenario.Khepera, scenario.Exec} {
		d := newDashboard(t, plant)
		if code := post(d, "localhost", "", "application/json", order); code < 400 || len(d.setup().Attacks) != 0 {
			t.Errorf("%s: got %d", plant, code)
		}
	}
}

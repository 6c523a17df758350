// Package dashboard serves a live view of a fleet. It reads the robots inside
// the process: nothing that it shows has passed through the broker.
package dashboard

import (
	"embed"
	"encoding/json"
	"io/fs"
	"mime"
	"net/http"
	"slices"
	"sync/atomic"
	"time"

	"github.com/veriloop/veriloop/attacker"
	"github.com/veriloop/veriloop/internal/fleet"
	"github.com/veriloop/veriloop/internal/site/page"
)

//go:embed static
var static embed.FS

// A Dashboard is an http.Handler.
type Dashboard struct {
	fleet    *fleet.Fleet
	attacker *attacker.Attacker // nil if none are offered
	routes   http.Handler
	lastPoll atomic.Int64 // Unix time in nanoseconds
}

// New returns the dashboard of a fleet, for the HOST:PORT that it is served on.
// It offers a's attacks if a is not nil and the plant is simulated.
func New(f *fleet.Fleet, a *attacker.Attacker, address string) *Dashboard {
	d := &Dashboard{fleet: f}
	files, _ := fs.Sub(static, "static") // the name is valid
	mux := http.NewServeMux()
	mux.Handle("GET /", http.FileServerFS(files))
	mux.HandleFunc("GET /api/setup", func(w http.ResponseWriter, _ *http.Request) { respond(w, d.setup()) })
	mux.HandleFunc("GET /api/state", func(w http.ResponseWriter, r *http.Request) {
		d.lastPoll.Store(time.Now().UnixNano())
		respond(w, d.state(r.URL.Query().Get("robot")))
	})
	if a != nil && f.Plan.Simulated() {
		d.attacker = a
		mux.HandleFunc("POST /api/attack", d.launch)
	}
	d.routes = page.Guard(address, mux)
	return d
}

// Watched reports whether a page has asked for the state in the last seconds.
func (d *Dashboard) Watched() bool {
	return time.Since(time.Unix(0, d.lastPoll.Load())) < 2*time.Second
}

func (d *Dashboard) ServeHTTP(w http.ResponseWriter, r *http.Request) { d.routes.ServeHTTP(w, r) }

func (d *Dashboard) launch(w http.ResponseWriter, r *http.Request) {
	// A form cannot send this type, even from a browser that omits Origin.
	if kind, _, _ := mime.ParseMediaType(r.Header.Get("Content-Type")); kind != "application/json" {
		http.Error(w, "send application/json", http.StatusUnsupportedMediaType)
		return
	}
	var order struct{ Robot, Attack string }
	err := json.NewDecoder(http.MaxBytesReader(w, r.Body, 1024)).Decode(&order)
	i := slices.IndexFunc(d.fleet.Members, func(m *fleet.Member) bool { return m.ID == order.Robot })
	if err != nil || i < 0 {
		http.Error(w, `send {"robot": ID, "attack": NAME} for a robot of this fleet`, http.StatusBadRequest)
		return
	}
	attack := attacker.Plan{Attack: order.Attack, Robot: order.Robot}
	if samples := d.fleet.Members[i].Trace.Glance(0).Samples; len(samples) > 0 {
		attack.From = samples[len(samples)-1].K + 1 // so that the results say when it began
	}
	if err := d.attacker.Launch(attack); err != nil {
		http.Error(w, err.Error(), http.StatusBadRequest)
		return
	}
	w.WriteHeader(http.StatusNoContent)
}

func respond[T setup | state](w http.ResponseWriter, v T) {
	w.Header().Set("Content-Type", "application/json")
	_ = json.NewEncoder(w).Encode(v) // fails only when the page has gone
}

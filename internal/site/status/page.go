package status

import (
	"embed"
	"encoding/json"
	"html/template"
	"net/http"

	"github.com/veriloop/veriloop/internal/site/page"
)

//go:embed static
var static embed.FS

var pageTemplate = template.Must(template.ParseFS(static, "static/index.html"))

// Page serves the board on HOST:PORT: as a page with no script, and as JSON.
func (b *Board) Page(address string) http.Handler {
	mux := http.NewServeMux()
	// Writing fails only when the reader has gone.
	mux.HandleFunc("GET /{$}", func(w http.ResponseWriter, _ *http.Request) {
		f := b.Fleet()
		_ = pageTemplate.Execute(w, struct {
			Fleet
			Tally string
			Rows  []row
		}{f, f.tally(), f.rows()})
	})
	mux.HandleFunc("GET /status.json", func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", "application/json")
		_ = json.NewEncoder(w).Encode(b.Fleet())
	})
	mux.HandleFunc("GET /style.css", func(w http.ResponseWriter, r *http.Request) { http.ServeFileFS(w, r, static, "static/style.css") })
	return page.Guard(address, mux)
}

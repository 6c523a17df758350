package wiring

import (
	"context"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"time"

	"github.com/prometheus/client_golang/prometheus/promhttp"
	"go.uber.org/fx"
)

// HTTP serves /metrics, /healthz and, if it is not nil, the page. An address
// without a host means loopback. It must be the last part, so that all it
// reports on has started. It passes its URL to ready.
func HTTP(address string, page http.Handler, ready func(url string)) fx.Option {
	if address == "" {
		return fx.Options()
	}
	return fx.Invoke(func(lc fx.Lifecycle, log *slog.Logger, m *monitor) error {
		local, err := net.ResolveTCPAddr("tcp", address)
		if err != nil {
			return fmt.Errorf("--http %q is not a usable HOST:PORT", address)
		}
		if local.IP == nil {
			local.IP = net.IPv4(127, 0, 0, 1)
		}
		mux := http.NewServeMux()
		mux.Handle("GET /metrics", promhttp.HandlerFor(m.registry, promhttp.HandlerOpts{}))
		mux.HandleFunc("GET /healthz", m.serveHealth)
		if page != nil {
			mux.Handle("/", page)
			if !local.IP.IsLoopback() {
				log.Warn("this page has no login: anyone who can reach it sees the fleet, and on a dashboard its plaintext signals", "address", address)
			}
		}
		server := &http.Server{
			Handler: mux, ReadTimeout: 10 * time.Second, WriteTimeout: 10 * time.Second, MaxHeaderBytes: 64 << 10,
			ErrorLog: slog.NewLogLogger(slog.DiscardHandler, slog.LevelDebug),
		}
		var l net.Listener
		lc.Append(fx.StartHook(func() (err error) {
			if l, err = net.ListenTCP("tcp", local); err == nil {
				ready("http://" + l.Addr().String())
			}
			return err
		}))
		lc.Append(background(func(ctx context.Context) {
			defer context.AfterFunc(ctx, func() { _ = server.Close() })()
			_ = server.Serve(l) // ends when closed
		}))
		return nil
	})
}

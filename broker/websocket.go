package broker

import (
	"context"
	"log/slog"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"slices"

	"github.com/gorilla/websocket"

	"github.com/veriloop/veriloop/shared/wsconn"
)

// connKey finds a request's connection in its context.
type connKey struct{}

// serveWebSocket replaces Mochi's listener, which accepts any Origin.
func (b *Broker) serveWebSocket(l net.Listener) {
	upgrader := websocket.Upgrader{Subprotocols: []string{"mqtt", "mqttv3.1"}, CheckOrigin: b.allowsOrigin}
	server := &http.Server{
		ReadHeaderTimeout: b.config.Limits.ConnectTimeout,
		MaxHeaderBytes:    16 << 10,
		ErrorLog:          slog.NewLogLogger(slog.DiscardHandler, slog.LevelDebug),
		ConnContext:       func(ctx context.Context, c net.Conn) context.Context { return context.WithValue(ctx, connKey{}, c) },
		Handler: http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			under := r.Context().Value(connKey{}).(net.Conn)
			ws, err := upgrader.Upgrade(w, r, nil)
			if err != nil {
				b.reject(under.RemoteAddr(), err)
				return
			}
			b.spawn(func() { b.attach(wsconn.New(ws), under) })
		}),
	}
	_ = server.Serve(l) // ends when the broker closes l
}

// spawn runs f in a goroutine that Close waits for, unless Close has begun.
func (b *Broker) spawn(f func()) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.sockets != nil {
		b.running.Go(f)
	}
}

// allowsOrigin accepts programs, which send no Origin or the broker's own address,
// and listed pages. Where anyone may connect, the own address must not be a name
// that a page could rebind.
func (b *Broker) allowsOrigin(r *http.Request) bool {
	origin := r.Header.Get("Origin")
	if origin == "" || slices.Contains(b.config.Origins, origin) {
		return true
	}
	u, err := url.Parse(origin)
	if err != nil || u.Host != r.Host {
		return false
	}
	_, err = netip.ParseAddr(u.Hostname())
	return err == nil || u.Hostname() == "localhost" || b.config.Access == IdentifiedOnly
}

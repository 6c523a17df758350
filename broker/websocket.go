package broker

import (
	"context"
	"errors"
	"io"
	"log/slog"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"slices"
	"time"

	"github.com/gorilla/websocket"
)

// connKey finds a request's connection in its context.
type connKey struct{}

// serveWebSocket replaces Mochi's listener, which accepts any Origin.
func (b *Broker) serveWebSocket(l net.Listener) {
	upgrader := websocket.Upgrader{Subprotocols: []string{"mqtt"}, CheckOrigin: b.allowsOrigin}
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
			b.spawn(func() { b.attach(&frames{Conn: ws}, under) })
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

// allowsOrigin admits programs, which send no Origin or the broker's own address,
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

// frames reads and writes a WebSocket's binary messages as a stream.
type frames struct {
	*websocket.Conn
	message io.Reader
}

func (f *frames) Read(p []byte) (int, error) {
	for {
		if f.message == nil {
			kind, r, err := f.NextReader()
			if err != nil {
				return 0, err
			}
			if kind != websocket.BinaryMessage {
				return 0, errors.New("MQTT needs binary WebSocket messages")
			}
			f.message = r
		}
		n, err := f.message.Read(p)
		if errors.Is(err, io.EOF) {
			f.message, err = nil, nil
		}
		if n > 0 || err != nil {
			return n, err
		}
	}
}

func (f *frames) Write(p []byte) (int, error) {
	if err := f.WriteMessage(websocket.BinaryMessage, p); err != nil {
		return 0, err
	}
	return len(p), nil
}

func (f *frames) SetDeadline(t time.Time) error { return f.SetReadDeadline(t) }

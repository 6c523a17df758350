package link

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"math"
	"net"
	"net/http"
	"net/url"

	"github.com/gorilla/websocket"

	"github.com/veriloop/veriloop/shared/wsconn"
)

// dialMQTT opens s, and returns the stream over it that carries MQTT.
func (l *Link) dialMQTT(ctx context.Context, s *socket, u *url.URL) (net.Conn, error) {
	if u.Scheme == "ws" || u.Scheme == "wss" {
		return l.dialWebSocket(ctx, s, u)
	}
	if err := s.open(ctx, u.Host); err != nil || u.Scheme == "tcp" {
		return s, err
	}
	config := new(tls.Config)
	if l.config.TLS != nil {
		config = l.config.TLS.Clone()
	}
	if config.ServerName == "" {
		config.ServerName = u.Hostname()
	}
	secure := tls.Client(s, config)
	return secure, secure.HandshakeContext(ctx)
}

func (l *Link) dialWebSocket(ctx context.Context, s *socket, u *url.URL) (net.Conn, error) {
	greeting := &rationed{Conn: s, left: maxGreeting}
	dialer := websocket.Dialer{
		Proxy: http.ProxyFromEnvironment, TLSClientConfig: l.config.TLS, Subprotocols: []string{"mqtt"},
		NetDialContext: func(_ context.Context, _, address string) (net.Conn, error) { return greeting, s.open(ctx, address) },
	}
	ws, response, err := dialer.DialContext(ctx, u.String(), nil) //nolint:bodyclose // the dialer has read it into memory
	switch {
	case err == nil:
		greeting.left = math.MaxInt64
		return wsconn.New(ws), nil
	case response == nil:
		return nil, err
	}
	err = fmt.Errorf("the WebSocket was answered with HTTP %d %s", response.StatusCode, http.StatusText(response.StatusCode))
	if response.StatusCode == http.StatusUnauthorized || response.StatusCode == http.StatusForbidden {
		err = fmt.Errorf("%w: %w", ErrRefused, err)
	}
	return nil, err
}

// maxGreeting bounds the handshakes before a WebSocket opens. The dialer itself
// keeps any amount of HTTP headers.
const maxGreeting = 256 << 10

// A rationed connection fails once it has given so many bytes.
type rationed struct {
	net.Conn
	left int64
}

func (r *rationed) Read(p []byte) (int, error) {
	if r.left <= 0 {
		return 0, errors.New("the answer to the WebSocket request is too long")
	}
	n, err := r.Conn.Read(p)
	r.left -= int64(n)
	return n, err
}

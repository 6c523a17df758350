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
	"strconv"
	"strings"

	"github.com/gorilla/websocket"

	"github.com/veriloop/veriloop/shared/wsconn"
)

var defaultPorts = map[string]string{"tcp": "1883", "ssl": "8883", "ws": "80", "wss": "443"}

var schemeAliases = map[string]string{"mqtt": "tcp", "mqtts": "ssl", "tls": "ssl"}

// ParseURL checks a broker's URL, and fills in the scheme's usual port.
func ParseURL(text string) (*url.URL, error) {
	if strings.Contains(text, "@") {
		return nil, errors.New("a broker's URL must not hold credentials, which would show in logs and process lists")
	}
	u, err := url.Parse(text)
	if err == nil && schemeAliases[u.Scheme] != "" {
		u.Scheme = schemeAliases[u.Scheme]
	}
	if err != nil || defaultPorts[u.Scheme] == "" || u.Hostname() == "" {
		return nil, fmt.Errorf("%q is not a broker's URL: use tcp://HOST:PORT, ssl://, ws:// or wss://", Redact(text))
	}
	if u.Port() == "" {
		u.Host = net.JoinHostPort(u.Hostname(), defaultPorts[u.Scheme])
	}
	if port, err := strconv.ParseUint(u.Port(), 10, 16); err != nil || port == 0 {
		return nil, fmt.Errorf("%q: a port is from 1 to 65535", Redact(text))
	}
	return u, nil
}

// Redact returns a broker's URL without its query, which can hold a token.
func Redact(url string) string {
	if i := strings.IndexAny(url, "?#"); i >= 0 {
		return url[:i]
	}
	return url
}

// dial opens the stream, and also returns the TCP connection under it. Closing
// that skips the farewells of TLS and WebSocket, which can block.
func (l *Link) dial(ctx context.Context) (stream, socket net.Conn, err error) {
	if strings.HasPrefix(l.url.Scheme, "ws") {
		return l.dialWebSocket(ctx)
	}
	if l.url.Scheme == "tcp" {
		socket, err = new(net.Dialer).DialContext(ctx, "tcp", l.url.Host)
		return socket, socket, err
	}
	if stream, err = (&tls.Dialer{Config: l.config.TLS}).DialContext(ctx, "tcp", l.url.Host); err != nil {
		return nil, nil, err
	}
	return stream, stream.(*tls.Conn).NetConn(), nil
}

func (l *Link) dialWebSocket(ctx context.Context) (stream, socket net.Conn, err error) {
	greeting := &rationed{left: maxGreeting}
	keep := func() bool { return true }
	dialer := websocket.Dialer{
		Proxy: http.ProxyFromEnvironment, TLSClientConfig: l.config.TLS, Subprotocols: []string{"mqtt"},
		NetDialContext: func(_ context.Context, network, address string) (_ net.Conn, err error) {
			if greeting.Conn, err = new(net.Dialer).DialContext(ctx, network, address); err != nil {
				return nil, err
			}
			keep = context.AfterFunc(ctx, func() { _ = greeting.Close() }) // the dialer heeds only a deadline
			return greeting, nil
		},
	}
	ws, response, err := dialer.DialContext(ctx, l.url.String(), nil) //nolint:bodyclose // the dialer has read it into memory
	switch {
	case !keep():
		return nil, nil, errNoAnswer
	case err == nil:
		greeting.left = math.MaxInt64
		return wsconn.New(ws), greeting.Conn, nil
	case response == nil:
		return nil, nil, err
	}
	err = fmt.Errorf("the WebSocket was answered with HTTP %d %s", response.StatusCode, http.StatusText(response.StatusCode))
	if response.StatusCode == http.StatusUnauthorized || response.StatusCode == http.StatusForbidden {
		err = fmt.Errorf("%w: %w", ErrRefused, err)
	}
	return nil, nil, err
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

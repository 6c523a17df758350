package broker

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"strings"
	"time"

	"github.com/veriloop/veriloop/internal/traffic"
)

// stallTimeout is how long a client may take no data before it is cut off.
const stallTimeout = 3 * time.Second

// An endpoint is one listener.
type endpoint struct {
	scheme   string
	address  *net.TCPAddr
	listener net.Listener // once bound
}

func (c Config) parseEndpoint(text string) (*endpoint, error) {
	scheme, hostPort, found := strings.Cut(text, "://")
	if !found {
		scheme, hostPort = "tcp", text
	}
	switch scheme {
	case "tcp", "ws":
	case "ssl", "wss":
		if c.TLS == nil {
			return nil, fmt.Errorf("the listener %s needs a TLS certificate", text)
		}
	default:
		return nil, fmt.Errorf("the listener %q: use tcp://, ssl://, ws:// or wss://", text)
	}
	// The address is resolved once, so what is checked is what is bound.
	address, err := net.ResolveTCPAddr("tcp", hostPort)
	if err != nil || hostPort == "" {
		return nil, fmt.Errorf("the listener %q is not a usable HOST:PORT", text)
	}
	if c.Access == AnonymousOnLoopback && !address.IP.IsLoopback() {
		return nil, fmt.Errorf("the listener %s has no credentials: %w", text, ErrOpenToNetwork)
	}
	return &endpoint{scheme: scheme, address: address}, nil
}

func (b *Broker) bind(e *endpoint) error {
	l, err := net.ListenTCP("tcp", e.address)
	if err != nil {
		return err
	}
	e.address, e.listener = l.Addr().(*net.TCPAddr), countingListener{l, b}
	if e.scheme == "ssl" || e.scheme == "wss" {
		config := b.config.TLS.Clone()
		config.MinVersion = max(config.MinVersion, tls.VersionTLS12)
		if config.ClientCAs != nil {
			config.ClientAuth = max(config.ClientAuth, tls.VerifyClientCertIfGiven)
		}
		e.listener = tls.NewListener(e.listener, config)
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	b.listeners = append(b.listeners, l)
	return nil
}

func (b *Broker) serve(e *endpoint) {
	if strings.HasPrefix(e.scheme, "ws") {
		b.serveWebSocket(e.listener)
		return
	}
	for {
		conn, err := e.listener.Accept()
		if err != nil {
			return
		}
		b.running.Go(func() { b.attach(conn, conn) })
	}
}

// A countingListener counts connections, and fails only when closed.
// Mochi's own listeners end silently at the first error.
type countingListener struct {
	net.Listener
	broker *Broker
}

func (g countingListener) Accept() (net.Conn, error) {
	for {
		conn, err := g.Listener.Accept()
		switch {
		case errors.Is(err, net.ErrClosed):
			return nil, err
		case err != nil: // such as too many open files
			g.broker.log.Warn("cannot accept a connection", "error", err)
			time.Sleep(50 * time.Millisecond)
		default:
			if s := g.broker.track(conn); s != nil {
				return s, nil
			}
			g.broker.reject(conn.RemoteAddr(), errors.New("too many connections"))
			_ = conn.Close()
		}
	}
}

// A socket is a TCP connection under the broker's limits.
type socket struct {
	net.Conn
	broker    *Broker
	authTimer *time.Timer // cuts a client that has not authenticated in time
	closed    context.Context
	close     context.CancelFunc
}

func (b *Broker) track(conn net.Conn) *socket {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.sockets == nil || len(b.sockets) >= b.config.Limits.Connections {
		return nil
	}
	traffic.LimitUnsent(conn)
	s := &socket{Conn: conn, broker: b}
	s.closed, s.close = context.WithCancel(context.Background())
	s.authTimer = time.AfterFunc(b.config.Limits.ConnectTimeout, func() {
		s.close()
		_ = conn.Close()
	})
	b.sockets[s] = struct{}{}
	return s
}

// Write closes the socket if the client stops taking data. A slow client gets
// another stallTimeout whenever it has taken a fair amount in the last.
func (s *socket) Write(p []byte) (int, error) {
	written, err := traffic.Write(s.Conn, &net.Buffers{p}, stallTimeout)
	if err != nil {
		_ = s.Close()
	}
	return written, err
}

func (s *socket) Close() error {
	s.authTimer.Stop()
	s.close()
	s.broker.mu.Lock()
	delete(s.broker.sockets, s)
	s.broker.mu.Unlock()
	return s.Conn.Close()
}

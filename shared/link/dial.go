package link

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/url"
	"strconv"
	"strings"

	mqtt "github.com/eclipse/paho.mqtt.golang"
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
		return nil, fmt.Errorf("%q is not a broker's URL: use tcp://HOST:PORT, ssl://, ws:// or wss://", text)
	}
	if u.Port() == "" {
		u.Host = net.JoinHostPort(u.Hostname(), defaultPorts[u.Scheme])
	}
	if port, err := strconv.ParseUint(u.Port(), 10, 16); err != nil || port == 0 {
		return nil, fmt.Errorf("%q: a port is from 1 to 65535", text)
	}
	return u, nil
}

// dial opens the transport. paho's own dialling cannot be cancelled.
func (l *Link) dial(ctx context.Context) (net.Conn, error) {
	switch l.url.Scheme {
	case "tcp":
		return new(net.Dialer).DialContext(ctx, "tcp", l.url.Host)
	case "ssl":
		return (&tls.Dialer{Config: l.config.TLS}).DialContext(ctx, "tcp", l.url.Host)
	}
	type dialled struct {
		conn net.Conn
		err  error
	}
	result := make(chan dialled)
	go func() {
		conn, err := mqtt.NewWebsocket(l.url.String(), l.config.TLS, connectTimeout, nil, nil)
		select {
		case result <- dialled{conn, err}:
		case <-ctx.Done():
			if err == nil {
				_ = conn.Close()
			}
		}
	}()
	select {
	case d := <-result:
		return d.conn, d.err
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

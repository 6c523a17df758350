// Package page keeps other web sites away from the pages that Veriloop serves,
// which have no login.
package page

import (
	"net"
	"net/http"
	"net/netip"
	"strings"
)

// Guard returns h for the HOST:PORT that it is served on. No other site can read
// it, frame it or post to it, and it runs no script but its own files.
func Guard(address string, h http.Handler) http.Handler {
	own, _, _ := net.SplitHostPort(address) // a bad address is never served
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if origin := r.Header.Get("Origin"); !allowsHost(own, r.Host) || (origin != "" && origin != "http://"+r.Host) {
			http.Error(w, "this Host or Origin is not the page's own", http.StatusForbidden)
			return
		}
		header := w.Header()
		header.Set("Content-Security-Policy", "default-src 'self'; img-src 'self' data:; frame-ancestors 'none'; base-uri 'none'")
		header.Set("X-Content-Type-Options", "nosniff")
		header.Set("Cross-Origin-Resource-Policy", "same-origin")
		header.Set("Cache-Control", "no-store")
		h.ServeHTTP(w, r)
	})
}

// allowsHost refuses names that another site could point at this machine.
func allowsHost(own, hostPort string) bool {
	host, _, err := net.SplitHostPort(hostPort)
	if err != nil {
		host = strings.Trim(hostPort, "[]")
	}
	_, err = netip.ParseAddr(host)
	return err == nil || strings.EqualFold(host, "localhost") || (host != "" && strings.EqualFold(host, own))
}

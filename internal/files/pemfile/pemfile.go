// Package pemfile reads certificates and their keys, for clients and servers of TLS.
package pemfile

import (
	"cmp"
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"sync"

	"github.com/veriloop/veriloop/internal/files"
	"github.com/veriloop/veriloop/internal/files/text"
)

const maxBytes = 1 << 20

// Pool reads the certificates of one or more authorities.
func Pool(path string) (*x509.CertPool, error) {
	pem, err := text.Read(path, maxBytes)
	pool := x509.NewCertPool()
	if err == nil && !pool.AppendCertsFromPEM([]byte(pem)) {
		err = fmt.Errorf("%s: there is no PEM certificate in it", path)
	}
	return pool, err
}

// KeyPair reads a certificate and its key.
func KeyPair(certPath, keyPath string) (tls.Certificate, error) {
	cert, certErr := text.Read(certPath, maxBytes)
	key, keyErr := text.Read(keyPath, maxBytes)
	if err := cmp.Or(certErr, keyErr); err != nil {
		return tls.Certificate{}, err
	}
	pair, err := tls.X509KeyPair([]byte(cert), []byte(key))
	if err != nil {
		err = fmt.Errorf("%s and %s: %w", certPath, keyPath, err)
	}
	return pair, err
}

// Follow reads a certificate and its key, and returns a function that reads them again
// if they have changed. While they are unusable, as halfway through a copy, it gives
// the last good pair.
func Follow(certPath, keyPath string) (current func() *tls.Certificate, err error) {
	stamp := files.Stamp(certPath, keyPath)
	first, err := KeyPair(certPath, keyPath)
	if err != nil {
		return nil, err
	}
	var mu sync.Mutex
	latest := &first
	return func() *tls.Certificate {
		mu.Lock()
		defer mu.Unlock()
		if now := files.Stamp(certPath, keyPath); now != stamp {
			if pair, err := KeyPair(certPath, keyPath); err == nil {
				stamp, latest = now, &pair
			}
		}
		return latest
	}, nil
}

// ClientTLS returns a client's configuration. Without caPath it trusts the system's
// authorities. With certPath it shows a certificate, which follows its files.
func ClientTLS(caPath, certPath, keyPath string) (config *tls.Config, err error) {
	config = &tls.Config{MinVersion: tls.VersionTLS12}
	if caPath != "" {
		if config.RootCAs, err = Pool(caPath); err != nil {
			return nil, err
		}
	}
	if certPath == "" {
		return config, nil
	}
	current, err := Follow(certPath, keyPath)
	if err != nil {
		return nil, err
	}
	config.GetClientCertificate = func(server *tls.CertificateRequestInfo) (*tls.Certificate, error) {
		if pair := current(); server.SupportsCertificate(pair) == nil {
			return pair, nil
		}
		return new(tls.Certificate), nil // none: the server may take a password
	}
	return config, nil
}

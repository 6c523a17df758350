package device

import (
	"cmp"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net/url"
	"strings"

	"github.com/veriloop/veriloop/internal/files/text"
)

const maxLoginFile = 1 << 20

// check refuses credentials that would go unused at u.
func (l Login) check(u *url.URL) error {
	switch {
	case l.CA+l.Cert+l.CertKey != "" && u.Scheme != "ssl" && u.Scheme != "wss":
		return fmt.Errorf("certificates are given, but %s:// does not use TLS", u.Scheme)
	case (l.Cert == "") != (l.CertKey == ""):
		return errors.New("cert and cert_key go together")
	case l.PasswordFile != "" && l.Username == "":
		return errors.New("password_file needs username")
	}
	return nil
}

func (l Login) password() (string, error) {
	if l.PasswordFile == "" {
		return "", nil
	}
	content, err := text.Read(l.PasswordFile, maxLoginFile)
	password := strings.TrimRight(content, "\n")
	if err == nil && password == "" {
		err = fmt.Errorf("%s: the password file is empty", l.PasswordFile)
	}
	return password, err
}

func (l Login) tls() (*tls.Config, error) {
	config := &tls.Config{MinVersion: tls.VersionTLS12}
	if l.CA != "" {
		pem, err := text.Read(l.CA, maxLoginFile)
		config.RootCAs = x509.NewCertPool()
		if err != nil || !config.RootCAs.AppendCertsFromPEM([]byte(pem)) {
			return nil, cmp.Or(err, fmt.Errorf("%s: there is no PEM certificate in it", l.CA))
		}
	}
	if l.Cert == "" {
		return config, nil
	}
	cert, certErr := text.Read(l.Cert, maxLoginFile)
	key, keyErr := text.Read(l.CertKey, maxLoginFile)
	if err := cmp.Or(certErr, keyErr); err != nil {
		return nil, err
	}
	pair, err := tls.X509KeyPair([]byte(cert), []byte(key))
	if err != nil {
		return nil, fmt.Errorf("%s and %s: %w", l.Cert, l.CertKey, err)
	}
	config.Certificates = []tls.Certificate{pair}
	return config, nil
}

package device

import (
	"crypto/tls"
	"errors"
	"fmt"
	"net/url"
	"strings"

	"github.com/veriloop/veriloop/internal/files/pemfile"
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

func (l Login) tls() (*tls.Config, error) { return pemfile.ClientTLS(l.CA, l.Cert, l.CertKey) }

package keep

import (
	"errors"
	"strings"

	"github.com/veriloop/veriloop/internal/files/text"
)

// units are those of du and systemd: a bare letter counts in powers of 1024.
var units = map[string]float64{
	"": 1, "B": 1,
	"K": 1 << 10, "M": 1 << 20, "G": 1 << 30, "T": 1 << 40,
	"KIB": 1 << 10, "MIB": 1 << 20, "GIB": 1 << 30, "TIB": 1 << 40,
	"KB": 1e3, "MB": 1e6, "GB": 1e9, "TB": 1e12,
}

// ParseSize reads a number of bytes, such as 500M or 1.5 GB.
func ParseSize(s string) (int64, error) {
	s = strings.ToUpper(strings.TrimSpace(s))
	number := strings.TrimRight(s, "KMGTIB")
	x, err := text.Number(strings.TrimSpace(number))
	x *= units[s[len(number):]]
	if err != nil || x < 1 || x > 1<<60 {
		return 0, errors.New("give a size above zero, such as 500M or 2G")
	}
	return int64(x), nil
}

package masks

import (
	"crypto/rand"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/veriloop/veriloop/shared/wire"
)

// A Key is what the members of a team share, and the cloud must never see.
type Key struct{ secret [32]byte }

type keyFile struct {
	Version int    `json:"version"`
	Scheme  string `json:"scheme"`
	Key     string `json:"key"`
}

// GenerateKey returns a fresh key.
func GenerateKey() *Key {
	k := new(Key)
	rand.Read(k.secret[:])
	return k
}

// ParseKey reads what [Key.Marshal] writes. Its errors quote nothing of the key.
func ParseKey(data []byte) (*Key, error) {
	var f keyFile
	switch {
	case json.Unmarshal(data, &f) != nil:
		return nil, errors.New("not a team's key: it is not a JSON object with version, scheme and key")
	case f.Version != 1:
		return nil, fmt.Errorf("a key of version %d is not supported: this release reads version 1", f.Version)
	case f.Scheme != wire.SchemeMasks:
		return nil, fmt.Errorf("not a team's key: its scheme is %.20q, not %s", f.Scheme, wire.SchemeMasks)
	}
	secret, err := hex.DecodeString(f.Key)
	if err != nil || len(secret) != len(Key{}.secret) {
		return nil, errors.New("a team's key is 64 hexadecimal digits")
	}
	return &Key{[32]byte(secret)}, nil
}

// Marshal returns the contents of a key file, which only its owner may read.
func (k *Key) Marshal() []byte {
	data, _ := json.Marshal(keyFile{1, wire.SchemeMasks, hex.EncodeToString(k.secret[:])}) // strings always encode
	return append(data, '\n')
}

// Format keeps the key out of logs and messages.
func (Key) Format(f fmt.State, _ rune) { fmt.Fprint(f, "a team's key") }

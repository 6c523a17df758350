// Package inspect decodes the protocol's messages for people.
package inspect

import (
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"math/big"
	"strings"

	"github.com/veriloop/veriloop/internal/files/text"
	"github.com/veriloop/veriloop/shared/wire"
)

// headBytes is how much of each ciphertext a View shows.
const headBytes = 8

// A View is what anyone on the broker can see of a message. The mirror publishes
// it, so it has no room for a decrypted value.
type View struct {
	V       int          `json:"v"`
	Robot   string       `json:"robot,omitempty"`
	Channel wire.Channel `json:"type"`
	Bytes   int          `json:"bytes"`
	Run     string       `json:"run,omitempty"`
	K       *uint64      `json:"k,omitempty"`
	Scheme  string       `json:"scheme,omitempty"`
	Law     string       `json:"law,omitempty"`
	KeyBits int          `json:"key_bits,omitempty"`
	Columns int          `json:"columns,omitempty"`
	Rows    int          `json:"rows,omitempty"`
	Heads   [][]string   `json:"cols,omitempty"`
	Error   string       `json:"error,omitempty"`
	Status  *wire.Status `json:"status,omitempty"`
	Problem string       `json:"problem,omitempty"` // why it could not be read

	n           []byte
	ciphertexts [][][]byte
}

// Decode reads a payload of a channel.
func Decode(robot string, channel wire.Channel, payload []byte) View {
	v := View{V: wire.Version, Robot: robot, Channel: channel, Bytes: len(payload)}
	var header wire.Header
	var err error
	switch channel {
	case wire.Statuses:
		if v.Status = new(wire.Status); len(payload) > 4096 || json.Unmarshal(payload, v.Status) != nil {
			v.Status, v.Problem = nil, "not a status"
		}
		return v
	case wire.Requests:
		var r wire.Request
		r, err = wire.ParseRequest(payload)
		header, v.Scheme, v.Law, v.n, v.ciphertexts = r.Header, r.Scheme, r.Law, r.N, r.Columns
		v.KeyBits = new(big.Int).SetBytes(r.N).BitLen()
	case wire.Replies:
		var r wire.Reply
		r, err = wire.ParseReply(payload)
		header, v.Error, v.ciphertexts = r.Header, r.Error, r.Columns
	}
	if err != nil {
		if v.Problem = err.Error(); !errors.As(err, new(*wire.Fault)) {
			return v
		}
	}
	v.Run, v.K, v.Columns = hex.EncodeToString(header.Run[:]), &header.K, len(v.ciphertexts)
	for _, column := range v.ciphertexts {
		heads := make([]string, len(column))
		for i, c := range column {
			heads[i] = hex.EncodeToString(c[:min(len(c), headBytes)])
		}
		v.Heads, v.Rows = append(v.Heads, heads), max(v.Rows, len(column))
	}
	return v
}

// DecodeSaved reads a request or a reply that came without its topic.
func DecodeSaved(payload []byte) (View, error) {
	v := Decode("", wire.Requests, payload)
	if n := len(payload) - 1; v.K == nil && n > 0 && payload[n] == '\n' { // as mosquitto_sub adds
		payload = payload[:n]
		v = Decode("", wire.Requests, payload)
	}
	if v.K == nil {
		return v, fmt.Errorf("not a request or a reply: %s", v.Problem)
	}
	if v.Scheme == "" {
		v = Decode("", wire.Replies, payload)
	}
	return v, nil
}

// headline is one line about the message.
func (v View) headline() string {
	parts := []string{strings.TrimSpace(v.Robot + " " + string(v.Channel))}
	add := func(when bool, format string, args ...any) {
		if when {
			parts = append(parts, fmt.Sprintf(format, args...))
		}
	}
	if s := v.Status; s != nil {
		add(true, "%s  k=%d  missed=%d  %s", s.State, s.K, s.Missed, s.Reason)
	}
	if v.K != nil {
		add(true, "k=%d  run=%.8s", *v.K, v.Run)
	}
	add(v.Law != "", "law=%s  %s %d bits", v.Law, v.Scheme, v.KeyBits)
	add(v.Columns > 0, "%s of %d", text.Count(v.Columns, "column"), v.Rows)
	add(v.Status == nil, "%s", text.Bytes(v.Bytes))
	add(v.Error != "", "error: %s", v.Error)
	add(v.Problem != "", "unreadable: %s", v.Problem)
	return strings.TrimSpace(text.Line(strings.Join(parts, "  ")))
}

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
	"github.com/veriloop/veriloop/shared/masks"
	"github.com/veriloop/veriloop/shared/wire"
)

// headBytes is how much of each ciphertext a View shows.
const headBytes = 8

// leastBGVBytes tells a reply's scheme, which it does not name: no Paillier
// ciphertext is so long, and none of bgv is shorter.
const leastBGVBytes = 60 << 10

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
	Digest  string       `json:"digest,omitempty"` // of the gains, cut short
	// Under bgv, Columns and Rows are those that the ciphertexts hold, which only
	// a request says. Heads has one list.
	Results int  `json:"results,omitempty"`
	Gains   int  `json:"gains,omitempty"` // attached ciphertexts
	Receipt bool `json:"receipt,omitempty"`
	// Under masks, Heads has the values and then their tags.
	Team    string       `json:"team,omitempty"` // as the topic names it
	KeyID   string       `json:"key,omitempty"`
	Present int          `json:"present,omitempty"` // members
	Roster  bool         `json:"roster,omitempty"`  // a reply brings it
	Heads   [][]string   `json:"cols,omitempty"`
	Error   string       `json:"error,omitempty"`
	Status  *wire.Status `json:"status,omitempty"`
	Problem string       `json:"problem,omitempty"` // why it could not be read
	// AfterGap is set by a watcher that has skipped messages before this one.
	AfterGap bool `json:"-"`

	n           []byte
	ciphertexts [][][]byte
	share       *wire.Request
	result      *wire.Reply // of a team
}

// Decode reads a payload of a channel.
func Decode(robot string, channel wire.Channel, payload []byte) View {
	v := View{V: wire.Version, Robot: robot, Channel: channel, Bytes: len(payload)}
	var header wire.Header
	var layout wire.Layout
	var err error
	switch channel {
	case wire.Statuses:
		v.Status = new(wire.Status)
		if len(payload) > 4096 || json.Unmarshal(payload, v.Status) != nil {
			v.Status, v.Problem = nil, "not a status"
		}
		return v
	case wire.Requests:
		var r wire.Request
		r, err = wire.ParseRequest(payload)
		header, v.Scheme, v.Law, v.n, v.ciphertexts = r.Header, r.Scheme, r.Law, r.N, r.Columns
		v.KeyBits = new(big.Int).SetBytes(r.N).BitLen()
		v.Digest, v.Gains, layout = head(r.Digest), len(r.Gains), r.Layout
		if err == nil && r.Scheme == wire.SchemeMasks {
			v.KeyID, v.share = head(r.Key), &r
		}
	case wire.Replies:
		var r wire.Reply
		r, err = wire.ParseReply(payload)
		header, v.Error, v.ciphertexts = r.Header, r.Error, r.Columns
		if err == nil && r.Present != nil {
			v.Scheme, v.Present, v.Roster, v.result = wire.SchemeMasks, masks.Present(r.Present).Count(), r.Runs != nil, &r
		} else if digest := r.Receipt(); digest != nil {
			v.Scheme, v.Receipt, v.Digest, v.ciphertexts = wire.SchemeBGV, true, head(digest), nil
		} else if len(r.Columns) == 1 && len(r.Columns[0][0]) >= leastBGVBytes {
			v.Scheme = wire.SchemeBGV
		}
	}
	if err != nil {
		v.Problem = err.Error()
		if !errors.As(err, new(*wire.Fault)) {
			return v
		}
	}
	v.Run, v.K, v.Columns = hex.EncodeToString(header.Run[:]), &header.K, len(v.ciphertexts)
	for _, column := range v.ciphertexts {
		heads := make([]string, len(column))
		for i, c := range column {
			heads[i] = head(c)
		}
		v.Heads, v.Rows = append(v.Heads, heads), max(v.Rows, len(column))
	}
	if v.Scheme == wire.SchemeBGV { // whose keys never leave the robot
		v.Columns, v.Rows, v.Results, v.ciphertexts = layout.Columns, layout.Signals, layout.Rows, nil
	}
	if v.Scheme == wire.SchemeMasks {
		v.ciphertexts = nil
	}
	return v
}

// Memory returns about how many bytes the View holds, its payload included.
func (v View) Memory() int64 {
	const perEntry = 64
	bytes := v.Bytes
	for _, heads := range v.Heads {
		bytes += perEntry * len(heads)
	}
	return int64(bytes)
}

// mirrored returns the View without what a team's member could read: with the key,
// even the head of a tag gives its value away.
func (v View) mirrored() View {
	if v.Scheme == wire.SchemeMasks {
		v.Heads = nil
	}
	return v
}

func head(data []byte) string { return hex.EncodeToString(data[:min(len(data), headBytes)]) }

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
	masked := v.Scheme == wire.SchemeMasks
	add(v.Scheme == wire.SchemeBGV || masked, "%s", v.Scheme)
	add(v.Team != "", "team=%s", v.Team)
	add(v.Results > 0, "hidden %d×%d law", v.Results, v.Rows)
	add(v.Digest != "", "digest=%.8s", v.Digest)
	add(v.KeyID != "", "key=%.8s", v.KeyID)
	add(v.Present > 0, "%d present", v.Present)
	add(v.Roster, "roster attached")
	add(v.Gains > 0, "gains attached in %s", text.Count(v.Gains, "ciphertext"))
	add(v.Receipt, "receipt for the gains")
	add(v.Columns > 0 && v.Heads != nil && !masked, "%s of %d", text.Count(v.Columns, "column"), v.Rows)
	add(v.Status == nil, "%s", text.Bytes(v.Bytes))
	add(v.Error != "", "error: %s", v.Error)
	add(v.Problem != "", "unreadable: %s", v.Problem)
	return strings.TrimSpace(text.Line(strings.Join(parts, "  ")))
}

package inspect

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"math/big"
	"slices"
	"strconv"
	"strings"

	"github.com/veriloop/veriloop/shared/fixed"
	"github.com/veriloop/veriloop/shared/masks"
	"github.com/veriloop/veriloop/shared/wire"
)

// runSize is the length of a member's entry in a roster.
const runSize = len(wire.Header{}.Run)

// A Team opens the messages of one team. It learns each member's run from the shares
// that it sees, since most replies leave the roster out. It is not safe for concurrent use.
type Team struct {
	secrets *masks.Secrets
	runs    []byte
	latest  []seenShare // of each member
}

type seenShare struct {
	seen, spoilt bool
	k            uint64
}

// NewTeam returns the Team that a key opens.
func NewTeam(t *masks.Team, key *masks.Key) (*Team, error) {
	secrets, err := t.Join(key)
	return &Team{secrets, make([]byte, runSize*t.Size()), make([]seenShare, t.Size())}, err
}

// An opened is what the team's key shows of a message.
type opened struct {
	Member string        `json:"member,omitempty"`
	Served *int          `json:"served,omitempty"`
	Values []json.Number `json:"values,omitempty"` // v of a share, or z of a reply
	// SpoiltBy names the members whose shares make this message fail its check.
	SpoiltBy []string `json:"spoilt_by,omitempty"`
	Problem  string   `json:"problem,omitempty"`
}

// open returns nil for a message that is not of this team.
func (t *Team) open(v View) *opened {
	switch {
	case t == nil || (v.Team != "" && v.Team != t.secrets.Team().Name()):
		return nil
	case v.share != nil && v.Robot == "":
		return t.openSavedShare(*v.share)
	case v.share != nil:
		return t.openShare(v.Robot, *v.share)
	case v.result != nil && v.Robot == "":
		return t.openSavedResult(*v.result)
	case v.result != nil:
		return t.openResult(v.Robot, *v.result)
	}
	return nil
}

// openSavedShare looks for the member whose masks fit.
func (t *Team) openSavedShare(share wire.Request) *opened {
	team := t.secrets.Team()
	for i := range team.Size() {
		_, err := t.secrets.Unmask(team.ID(i), share)
		if err == nil {
			return t.openShare(team.ID(i), share)
		}
		if !errors.Is(err, masks.ErrTag) {
			return &opened{Problem: "not opened: " + err.Error()}
		}
	}
	return &opened{Problem: "this share is spoilt: its tags hold for no member, so only its topic tells who sent it"}
}

func (t *Team) openShare(id string, share wire.Request) *opened {
	entries, err := t.secrets.Unmask(id, share)
	var flaw string
	switch {
	case errors.Is(err, masks.ErrTag):
		flaw = "its tags do not hold"
	case err != nil: // a worker leaves such a share out
		return &opened{Member: id, Problem: "not opened: " + err.Error()}
	case entries[0].Sign() < 0 || entries[0].BitLen() > 1:
		flaw = "its entry 0 is neither 0 nor 1"
	case slices.ContainsFunc(entries, func(x *big.Int) bool { return x.BitLen() > fixed.Bits }):
		flaw = "a value is out of range"
	}
	t.note(id, share.Header, flaw != "")
	if flaw != "" {
		return &opened{Member: id, SpoiltBy: []string{id}, Problem: fmt.Sprintf("%s has spoilt its share, unless the broker has: %s", id, flaw)}
	}
	delta, _ := t.secrets.Team().Stage().Deltas()
	o := &opened{Member: id, Served: new(int(entries[0].Int64()))}
	for _, entry := range entries[1:] {
		o.Values = append(o.Values, number(float64(entry.Int64())*delta))
	}
	return o
}

// note keeps a member's first share of each round, as a worker does.
func (t *Team) note(id string, h wire.Header, spoilt bool) {
	member, _ := t.secrets.Team().Index(id)
	if last := t.latest[member]; !last.seen || last.k != h.K {
		t.latest[member] = seenShare{true, spoilt, h.K}
		copy(t.runs[runSize*member:], h.Run[:])
	}
}

func (t *Team) openSavedResult(reply wire.Reply) *opened {
	team := t.secrets.Team()
	member := slices.IndexFunc(slices.Collect(slices.Chunk(reply.Runs, runSize)), func(run []byte) bool { return bytes.Equal(run, reply.Run[:]) })
	if member < 0 || member >= team.Size() {
		return &opened{Problem: "not opened: it brings no roster with its member, so follow the broker to see the shares"}
	}
	return t.openResult(team.ID(member), reply)
}

func (t *Team) openResult(id string, reply wire.Reply) *opened {
	if _, known := t.secrets.Team().Index(id); !known {
		return nil
	}
	result, err := t.secrets.UnmaskReply(id, reply, t.runs)
	if err != nil {
		return t.blame(id, reply, err)
	}
	copy(t.runs, reply.Runs)
	o := &opened{Member: id, Served: &result.Served}
	for _, z := range t.secrets.Team().Stage().DecodeColumn(result.Z) {
		o.Values = append(o.Values, number(z))
	}
	return o
}

// blame says why a reply fails. It accuses the cloud only if it has seen every share.
func (t *Team) blame(id string, reply wire.Reply, failure error) *opened {
	const mostNamed = 20
	o, unseen := &opened{Member: id}, 0
	for member, share := range t.latest {
		switch {
		case !masks.Present(reply.Present).Has(member):
		case !share.seen || share.k != reply.K:
			unseen++
		case share.spoilt && len(o.SpoiltBy) < mostNamed:
			o.SpoiltBy = append(o.SpoiltBy, t.secrets.Team().ID(member))
		}
	}
	switch {
	case o.SpoiltBy != nil:
		o.Problem = fmt.Sprintf("%v: it takes in the spoilt share of %s", failure, strings.Join(o.SpoiltBy, ", "))
	case unseen > 0:
		o.Problem = fmt.Sprintf("not opened: %d of its round's shares were not seen under this key and scenario", unseen)
	default:
		o.Problem = fmt.Sprintf("%v, though every share of its round was sound: the cloud or the broker has altered it", failure)
	}
	return o
}

func number(x float64) json.Number { return json.Number(strconv.FormatFloat(x, 'g', 15, 64)) }

// describe returns a line of text about a share or a reply.
func (o *opened) describe(channel wire.Channel) string {
	if o.Problem != "" {
		return o.Problem
	}
	name := "v"
	if channel == wire.Replies {
		name = "z"
	}
	return fmt.Sprintf("%s of %s: %s  served=%d", name, o.Member, strings.Trim(fmt.Sprint(o.Values), "[]"), *o.Served)
}

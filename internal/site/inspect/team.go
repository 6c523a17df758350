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

// maxClouds is the highest number that a split team's cloud is looked for under.
const maxClouds = 8

// A Team opens the messages of one team. A split team has another key towards each
// cloud, under which its tags can be checked but no value can be read. It is not safe
// for concurrent use.
type Team struct {
	keys []*keyed // that of a team which is not split, and then each cloud's
}

// A keyed opens the messages under one key. It learns each member's run from the shares
// that it sees, since most replies leave the roster out.
type keyed struct {
	secrets *masks.Secrets
	cloud   int // from 1, or 0 if the team is not split
	runs    []byte
	sent    []history // by member
}

// NewTeam returns the Team that a key opens.
func NewTeam(team *masks.Team, key *masks.Key) (*Team, error) {
	whole, err := team.Join(key)
	if err != nil {
		return nil, err
	}
	t := new(Team)
	for cloud := range 1 + maxClouds {
		secrets := whole
		if cloud > 0 {
			if secrets, err = whole.ForCloud(cloud); err != nil {
				return nil, err
			}
		}
		t.keys = append(t.keys, &keyed{secrets, cloud, make([]byte, runSize*team.Size()), make([]history, team.Size())})
	}
	return t, nil
}

// An opened is what the team's key shows of a message.
type opened struct {
	Member string        `json:"member,omitempty"`
	Served *int          `json:"served,omitempty"`
	Values []json.Number `json:"values,omitempty"` // v of a share, or z of a reply
	Piece  int           `json:"piece,omitempty"`  // in place of Values: the number of a split team's cloud
	// SpoiltBy names the members whose shares make this message fail its check.
	SpoiltBy []string `json:"spoilt_by,omitempty"`
	Problem  string   `json:"problem,omitempty"`
}

// open returns nil for a message that is not of this team.
func (t *Team) open(v View) *opened {
	if t == nil {
		return nil
	}
	if v.AfterGap {
		t.noteGap()
	}
	k := t.keyOf(v)
	switch {
	case v.Team != "" && v.Team != k.secrets.Team().Name():
		return nil
	case v.share != nil && v.Robot == "":
		return k.openSavedShare(*v.share)
	case v.share != nil:
		return k.openShare(v.Robot, *v.share)
	case v.result != nil && v.Robot == "":
		return k.openSavedResult(*v.result)
	case v.result != nil:
		return k.openResult(v.Robot, *v.result)
	}
	return nil
}

func (t *Team) noteGap() {
	for _, k := range t.keys {
		for member := range k.sent {
			k.sent[member].noteGap()
		}
	}
}

// keyOf returns the key of a share, or that of the share which a reply answers. Failing
// that, it returns the first.
func (t *Team) keyOf(v View) *keyed {
	i := slices.IndexFunc(t.keys, func(k *keyed) bool {
		if v.share != nil {
			return bytes.Equal(v.share.Key, k.secrets.KeyID())
		}
		member, known := k.secrets.Team().Index(v.Robot)
		return known && v.result != nil && slices.ContainsFunc(k.sent[member].shares, func(s seenShare) bool { return s.Header == v.result.Header })
	})
	return t.keys[max(i, 0)]
}

// openSavedShare looks for the member whose masks fit.
func (t *keyed) openSavedShare(share wire.Request) *opened {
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

func (t *keyed) openShare(id string, share wire.Request) *opened {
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
	o := &opened{Member: id, Piece: t.cloud, Served: new(int(entries[0].Int64()))}
	for _, entry := range entries[1:] {
		o.Values = append(o.Values, number(float64(entry.Int64())*delta))
	}
	return o
}

func (t *keyed) note(id string, h wire.Header, spoilt bool) {
	member, _ := t.secrets.Team().Index(id)
	t.sent[member].add(seenShare{h, spoilt})
	copy(t.runs[runSize*member:], h.Run[:])
}

// useRunsOf takes each member's run from its share of round k.
func (t *keyed) useRunsOf(k uint64) {
	for member := range t.sent {
		if shares, _ := t.sent[member].of(k); shares != nil {
			copy(t.runs[runSize*member:], shares[0].Run[:])
		}
	}
}

func (t *keyed) openSavedResult(reply wire.Reply) *opened {
	team := t.secrets.Team()
	member := slices.IndexFunc(slices.Collect(slices.Chunk(reply.Runs, runSize)), func(run []byte) bool { return bytes.Equal(run, reply.Run[:]) })
	if member < 0 || member >= team.Size() {
		return &opened{Problem: "not opened: it brings no roster with its member, so follow the broker to see the shares"}
	}
	return t.openResult(team.ID(member), reply)
}

func (t *keyed) openResult(id string, reply wire.Reply) *opened {
	if _, known := t.secrets.Team().Index(id); !known {
		return nil
	}
	result, err := t.secrets.UnmaskReply(id, reply, t.runs)
	if err != nil { // a member may have sent a share of another round since, in another run
		t.useRunsOf(reply.K)
		result, err = t.secrets.UnmaskReply(id, reply, t.runs)
	}
	if err != nil {
		return t.blame(id, reply, err)
	}
	copy(t.runs, reply.Runs)
	o := &opened{Member: id, Piece: t.cloud, Served: &result.Served}
	for _, z := range t.secrets.Team().Stage().DecodeColumn(result.Z) {
		o.Values = append(o.Values, number(z))
	}
	return o
}

// blame says why a reply fails. It accuses the cloud only if each member in the reply has
// sent one sound share for its round, and no other.
func (t *keyed) blame(id string, reply wire.Reply, failure error) *opened {
	const mostNamed = 20
	var spoilers, repeaters []string
	unseen := 0
	for member := range t.sent {
		name := t.secrets.Team().ID(member)
		switch shares, whole := t.sent[member].of(reply.K); {
		case !masks.Present(reply.Present).Has(member):
		case slices.ContainsFunc(shares, func(s seenShare) bool { return s.spoilt }):
			spoilers = append(spoilers, name)
		case len(shares) > 1:
			repeaters = append(repeaters, name)
		case shares == nil || !whole:
			unseen++
		}
	}
	o := &opened{Member: id, SpoiltBy: spoilers[:min(len(spoilers), mostNamed)]}
	switch {
	case spoilers != nil:
		o.Problem = fmt.Sprintf("%v: it takes in the spoilt share of %s", failure, strings.Join(o.SpoiltBy, ", "))
	case repeaters != nil:
		o.Problem = fmt.Sprintf("not opened: %s sent more than one share for its round", strings.Join(repeaters[:min(len(repeaters), mostNamed)], ", "))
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
	if o.Piece != 0 {
		return fmt.Sprintf("cloud %d's piece of %s of %s is sound  served=%d", o.Piece, name, o.Member, *o.Served)
	}
	return fmt.Sprintf("%s of %s: %s  served=%d", name, o.Member, strings.Trim(fmt.Sprint(o.Values), "[]"), *o.Served)
}

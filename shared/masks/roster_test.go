package masks

import (
	"bytes"
	"encoding/hex"
	"errors"
	"slices"
	"testing"
)

func everyone(int) bool { return true }

func TestTheChangesOfARosterAreAsSpecified(t *testing.T) {
	runs := make([]byte, 16*259)
	changes := must(hex.DecodeString("00ff0003" + "000102030405060708090a0b0c0d0e0f"))
	want := "000102030405060708090a0b0c0d0ef0" + "000102030405060708090a0b0c0d0f0f" + "000102030405060708090a0b0c0d0f0e"
	if !applyChanges(runs, changes) || hex.EncodeToString(runs[16*255:16*258]) != want {
		t.Errorf("members 255 to 257 have the runs %x", runs[16*255:16*258])
	}
	if got := RosterChanges(runs, func(member int) bool { return member == 255 }); !bytes.Equal(got, changes) {
		t.Errorf("they are written as %x", got)
	}
}

func TestTheRunsOfOneProcessMakeOneSpan(t *testing.T) {
	tb := newTable(spec(1000, 1, All))
	_, rounds, replies := tb.round(func(int) []int64 { return []int64{1} })
	reply := replies[7]
	reply.Runs, reply.Changes = nil, RosterChanges(tb.runs, everyone)
	if _, err := rounds[7].Open(reply); err != nil || len(reply.Changes) != spanSize {
		t.Errorf("%d bytes of changes give %v", len(reply.Changes), err)
	}
}

func TestMalformedChangesAreRefused(t *testing.T) {
	tb := newTable(spec(3, 1, All))
	_, rounds, replies := tb.round(func(int) []int64 { return []int64{1} })
	sound := RosterChanges(tb.runs, everyone)
	for name, c := range map[string]struct{ changes, roster []byte }{
		"cut short":                 {changes: sound[:spanSize-1]},
		"overlapping":               {changes: slices.Concat(sound, sound)},
		"past the team":             {changes: slices.Concat([]byte{0, 0, 0, 4}, sound[4:])},
		"of nobody":                 {changes: slices.Concat(make([]byte, spanSize), sound)},
		"to a roster that it lacks": {changes: sound, roster: RosterID(tb.runs)},
	} {
		reply := replies[0]
		reply.Runs, reply.Changes, reply.Roster = nil, c.changes, c.roster
		if _, err := rounds[0].Open(reply); !errors.Is(err, ErrShape) {
			t.Errorf("%s: got %v", name, err)
		}
	}
}

func FuzzRosterChanges(f *testing.F) {
	f.Add(slices.Concat([]byte{0, 1, 0, 2}, make([]byte, 16)))
	f.Fuzz(func(t *testing.T, changes []byte) {
		runs, again := make([]byte, 16*300), make([]byte, 16*300)
		if applyChanges(runs, changes) && (!applyChanges(again, RosterChanges(runs, everyone)) || !bytes.Equal(again, runs)) {
			t.Error("the roster does not survive being written as changes")
		}
	})
}

package inspect

import (
	"encoding/json"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/veriloop/veriloop/cloud"
	"github.com/veriloop/veriloop/shared/masks"
	"github.com/veriloop/veriloop/shared/wire"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// A trio is three members that sum one value each, and their worker.
type trio struct {
	team    *masks.Team
	key     *masks.Key
	members []*masks.Member
	worker  *cloud.Lockstep
	k       uint64
}

func newTrio() *trio {
	t := &trio{key: masks.GenerateKey()}
	t.team = must(masks.New(masks.Spec{Name: "trio", IDs: []string{"a", "b", "c"}, Period: time.Second, Values: 1, Blocks: masks.All(3, 1)}))
	t.worker = cloud.NewLockstep(t.team)
	for i := range t.team.Size() {
		t.members = append(t.members, must(must(t.team.Join(t.key)).Member(t.team.ID(i))))
	}
	return t
}

type message struct {
	robot   string
	channel wire.Channel
	payload []byte
}

// round returns three shares and then three replies. b shares value, as alter leaves it.
func (t *trio) round(value int64, alter func(*wire.Request)) (messages []message) {
	var rounds []masks.Round
	for i, m := range t.members {
		share, round, _ := m.Share(t.k, t.k > 0, []int64{[]int64{1_500_000, value, 7}[i]})
		if i == 1 && alter != nil {
			alter(&share)
		}
		messages, rounds = append(messages, message{t.team.ID(i), wire.Requests, share.Marshal()}), append(rounds, round)
		_ = t.worker.Submit(t.team.ID(i), share.Marshal(), func(id string, reply wire.Reply) {
			member, _ := t.team.Index(id)
			_, _ = rounds[member].Open(reply) // for its roster
			messages = append(messages, message{id, wire.Replies, reply.Marshal()})
		})
	}
	t.k++
	return messages
}

func expectPrinted(t *testing.T, p Printer, messages []message, want ...string) string {
	t.Helper()
	var out strings.Builder
	p.Out = &out
	for _, m := range messages {
		if err := p.Print(t.Context(), Decode(m.robot, m.channel, m.payload)); err != nil {
			t.Fatal(err)
		}
	}
	for _, text := range want {
		if !strings.Contains(out.String(), text) {
			t.Errorf("want %q in\n%s", text, &out)
		}
	}
	return out.String()
}

func TestATeamsMessagesWithAndWithoutItsKey(t *testing.T) {
	trio := newTrio()
	first, second := trio.round(-250_000, nil), trio.round(0, nil)
	expectPrinted(t, Printer{}, first, "a req  k=0", "masks  digest=", "key=", "\n  masked values: ", "\n  tags: ", "masks  3 present  roster attached")

	keyed := Printer{Team: must(NewTeam(trio.team, trio.key))}
	expectPrinted(t, keyed, first, "v of a: 1.5  served=0", "v of b: -0.25", "z of c: 1.250007  served=0")
	keyed.JSON = true
	expectPrinted(t, keyed, second, `"present":3,"cols"`, `"opened":{"member":"a","served":3,"values":[1.500007]}`)

	saved := []message{{"", wire.Requests, first[1].payload}, {"", wire.Replies, first[5].payload}, {"", wire.Replies, second[5].payload}}
	expectPrinted(t, Printer{Team: must(NewTeam(trio.team, trio.key))}, saved, "v of b: -0.25", "z of c: 1.250007", "not opened: it brings no roster")

	wrong := expectPrinted(t, Printer{Team: must(NewTeam(trio.team, masks.GenerateKey()))}, first, "not opened: it is under another key", "not opened: 3 of its round's shares")
	if strings.Contains(wrong, "spoilt") || strings.Contains(wrong, "altered") {
		t.Errorf("a wrong key accuses someone:\n%s", wrong)
	}
}

func TestTheGuiltyAreNamed(t *testing.T) {
	trio := newTrio()
	p := Printer{Team: must(NewTeam(trio.team, trio.key))}
	spoilt := trio.round(1, func(share *wire.Request) { share.Columns[1][1][15] ^= 1 })
	out := expectPrinted(t, p, spoilt, "b has spoilt its share, unless the broker has: its tags do not hold", "tag check failed: it takes in the spoilt share of b\n")
	if strings.Count(out, "has spoilt") != 1 {
		t.Errorf("another is accused:\n%s", out)
	}
	expectPrinted(t, p, []message{{"", wire.Requests, spoilt[1].payload}}, "its tags hold for no member")
	expectPrinted(t, p, trio.round(math.MaxInt64, nil), "b has spoilt its share, unless the broker has: a value is out of range")

	forged := trio.round(1, nil)
	forged[3].payload[len(forged[3].payload)-1] ^= 1
	expectPrinted(t, p, forged, "every share of its round was sound: the cloud or the broker has altered it", "z of b: 1.500008")
}

func TestAMemberCannotShiftTheBlameToTheCloud(t *testing.T) {
	spoil := func(share *wire.Request) { share.Columns[1][1][15] ^= 1 }
	for name, c := range map[string]struct {
		before, after []uint64 // the rounds of sound shares that the worker does not take
		spoils        bool
		want          string
	}{
		"a sound share too early": {before: []uint64{1}, spoils: true, want: "the spoilt share of b"},
		"sound shares afterwards": {after: []uint64{2, 1}, spoils: true, want: "the spoilt share of b"},
		"a flood that hides it":   {after: []uint64{2, 3, 4, 5, 1}, spoils: true, want: "were not seen"},
		"further runs":            {before: []uint64{1}, after: []uint64{1}, want: "b sent more than one share"},
		"a later round's run":     {after: []uint64{2}, want: "z of a: 1.500008"},
	} {
		t.Run(name, func(t *testing.T) {
			trio := newTrio()
			p := Printer{Team: must(NewTeam(trio.team, trio.key))}
			expectPrinted(t, p, trio.round(1, nil))
			extra := func(rounds []uint64) (shares []message) {
				for _, k := range rounds {
					share, _, _ := must(must(trio.team.Join(trio.key)).Member("b")).Share(k, false, []int64{1})
					shares = append(shares, message{"b", wire.Requests, share.Marshal()})
				}
				return shares
			}
			var alter func(*wire.Request)
			if c.spoils {
				alter = spoil
			}
			round := trio.round(1, alter)
			out := expectPrinted(t, p, slices.Concat(extra(c.before), round[:3], extra(c.after), round[3:]), c.want)
			if strings.Contains(out, "altered") {
				t.Errorf("the cloud is accused:\n%s", out)
			}
		})
	}
}

func TestOneCloudOfASplitTeamShowsASpoilerAndNoValue(t *testing.T) {
	trio := newTrio()
	secrets, p := must(must(trio.team.Join(trio.key)).ForCloud(2)), Printer{Team: must(NewTeam(trio.team, trio.key))}
	round := func(k uint64, spoiler string) (messages []message) {
		for _, id := range []string{"a", "b", "c"} {
			share, _, _ := must(secrets.Member(id)).SharePiece(k, false, masks.Split([]int64{1_500_000}))
			if id == spoiler {
				share.Columns[1][1][15] ^= 1
			}
			messages = append(messages, message{id, wire.Requests, share.Marshal()})
			_ = trio.worker.Submit(id, share.Marshal(), func(id string, reply wire.Reply) {
				messages = append(messages, message{id, wire.Replies, reply.Marshal()})
			})
		}
		return messages
	}
	sound := round(0, "")
	expectPrinted(t, p, sound, "cloud 2's piece of v of b is sound", "cloud 2's piece of z of c is sound")
	expectPrinted(t, p, round(1, "b"), "b has spoilt its share", "it takes in the spoilt share of b\n")
	p.JSON = true
	if out := expectPrinted(t, p, sound, `"opened":{"member":"c","served":0,"piece":2}`); strings.Contains(out, "values") {
		t.Errorf("a value is shown:\n%s", out)
	}
}

func TestSkippedMessagesAccuseNobody(t *testing.T) {
	trio := newTrio()
	team, round := must(NewTeam(trio.team, trio.key)), trio.round(1, nil)
	expectPrinted(t, Printer{Team: team}, round[:3])
	round[3].payload[len(round[3].payload)-1] ^= 1
	forged := Decode("a", wire.Replies, round[3].payload)
	forged.AfterGap = true
	if problem := team.open(forged).Problem; !strings.Contains(problem, "were not seen") {
		t.Errorf("got %q", problem)
	}
}

func TestTheMirrorHasNoPartOfAMaskedValue(t *testing.T) {
	for _, m := range newTrio().round(1, nil) {
		got := string(must(json.Marshal(Decode(m.robot, m.channel, m.payload).mirrored())))
		if strings.Contains(got, `"cols"`) || !strings.Contains(got, `"scheme":"masks","columns":2,"rows":2`) {
			t.Errorf("the mirror has %s", got)
		}
	}
}

func FuzzPrintingATeamsMessages(f *testing.F) {
	trio := newTrio()
	for _, m := range trio.round(1, nil) {
		f.Add(m.robot, m.payload)
		f.Add("", m.payload)
	}
	p := Printer{Team: must(NewTeam(trio.team, trio.key))}
	f.Fuzz(func(t *testing.T, robot string, payload []byte) {
		out := expectPrinted(t, p, []message{{robot, wire.Requests, payload}, {robot, wire.Replies, payload}})
		if strings.ContainsAny(out, "\x1b\r") {
			t.Errorf("printed %q", out)
		}
	})
}

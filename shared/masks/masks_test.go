package masks

import (
	"bytes"
	"errors"
	"fmt"
	"math/big"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/veriloop/veriloop/shared/wire"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func spec(members, values int, blocks func(members, values int) []Block) Spec {
	s := Spec{Name: "team", Period: time.Second, Values: values, Blocks: blocks(members, values)}
	for i := range members {
		s.IDs = append(s.IDs, fmt.Sprint("r", i+1))
	}
	return s
}

// A table is a team with its cloud. A member that is nil has left.
type table struct {
	team    *Team
	secrets *Secrets
	members []*Member
	runs    []byte
	k       uint64
}

func newTable(s Spec) *table {
	team := must(New(s))
	t := &table{team: team, secrets: must(team.Join(GenerateKey())), members: make([]*Member, team.Size()), runs: make([]byte, 16*team.Size())}
	for i := range t.members {
		t.restart(i)
	}
	return t
}

func (t *table) restart(i int) { t.members[i] = must(t.secrets.Member(t.team.spec.IDs[i])) }

// round returns each member's share, what opens its reply, and that reply.
func (t *table) round(value func(member int) []int64) (shares []wire.Request, rounds []Round, replies []wire.Reply) {
	t.k++
	n := len(t.members)
	shares, rounds, replies = make([]wire.Request, n), make([]Round, n), make([]wire.Reply, n)
	columns := make([]Column, n)
	for i, m := range t.members {
		if m != nil {
			var err error
			shares[i], rounds[i], err = m.Share(t.k, i%2 == 0, value(i))
			columns[i] = must(t.team.ParseShare(must(shares[i], err).Columns))
			copy(t.runs[16*i:], shares[i].Run[:])
		}
	}
	sum, roster := t.team.Sum(columns), RosterID(t.runs)
	for i, share := range shares {
		replies[i] = wire.Reply{Header: share.Header, Columns: sum.For(i).Cols(), Present: slices.Clone(sum.Present())}
		if !bytes.Equal(share.Roster, roster) {
			replies[i].Runs = slices.Clone(t.runs)
		}
	}
	return shares, rounds, replies
}

func TestNoAlarmAndNoMaskTwiceWhileMembersComeAndGo(t *testing.T) {
	const members = 3
	tb, random, masks := newTable(spec(members, 1, Ring)), rand.New(rand.NewPCG(1, 2)), map[[size]byte]bool{}
	for range 100_000 {
		switch i := random.IntN(20 * members); {
		case i < members:
			tb.members[i] = nil
		case i < 4*members:
			tb.restart(i % members)
		}
		values := make([]int64, members) // zero for the absent
		shares, rounds, replies := tb.round(func(i int) []int64 {
			values[i] = random.Int64N(1<<33) - 1<<32
			return values[i : i+1]
		})
		for i, m := range tb.members {
			if m == nil {
				continue
			}
			got, err := rounds[i].Open(replies[i])
			if want := 1e9 * (values[(i+1)%members] + values[(i+2)%members]); err != nil || got.Z[0].Int64() != want {
				t.Fatalf("round %d: got %v, %v, not %d", tb.k, got, err, want)
			}
			sent, _ := parse(shares[i].Columns[0][1])
			mask := [size]byte(sent.sub(fromInt(values[i])).append(nil))
			if masks[mask] {
				t.Fatalf("round %d uses a mask again", tb.k)
			}
			masks[mask] = true
		}
	}
}

func TestNoTamperedRoundPasses(t *testing.T) {
	tb, random := newTable(spec(11, 2, Ring)), rand.New(rand.NewPCG(3, 4))
	change := func(r *wire.Reply, list, e int, f func(element) element) {
		old, _ := parse(r.Columns[list][e])
		r.Columns[list][e] = f(old).append(nil)
	}
	var earlier wire.Reply
	forgeries := []func(r *wire.Reply, others []wire.Reply){
		func(r *wire.Reply, _ []wire.Reply) {
			r.Columns[random.IntN(2)][random.IntN(3)][random.IntN(size)] ^= 1 << random.IntN(8)
		},
		func(r *wire.Reply, _ []wire.Reply) { r.Present[random.IntN(2)] ^= 1 << random.IntN(8) },
		func(r *wire.Reply, _ []wire.Reply) { r.Present = r.Present[:1] },
		func(r *wire.Reply, others []wire.Reply) { r.Columns = others[1+random.IntN(10)].Columns },
		func(r *wire.Reply, _ []wire.Reply) { r.Columns = earlier.Columns },
		func(r *wire.Reply, _ []wire.Reply) {
			r.Runs = slices.Clone(tb.runs)
			r.Runs[random.IntN(len(r.Runs))] ^= 1
		},
		func(r *wire.Reply, _ []wire.Reply) {
			for _, list := range r.Columns {
				list[1], list[2] = list[2], list[1]
			}
		},
		func(r *wire.Reply, _ []wire.Reply) {
			e, by := random.IntN(3), fromInt(2+random.Int64N(100))
			change(r, 0, e, by.mul)
			change(r, 1, e, by.mul)
		},
		func(r *wire.Reply, _ []wire.Reply) { // errors that cancel in a sum of the entries
			change(r, 0, 1, fromInt(1).add)
			change(r, 0, 2, fromInt(-1).add)
		},
	}
	for n := range 10_000 {
		_, rounds, replies := tb.round(func(i int) []int64 { return []int64{int64(i), 7} })
		honest := must(wire.ParseReply(replies[0].Marshal()))
		forgeries[n%len(forgeries)](&replies[0], replies)
		if got, err := rounds[0].Open(replies[0]); err == nil {
			t.Fatalf("forgery %d passed as %v", n%len(forgeries), got)
		}
		must(rounds[0].Open(honest))
		earlier = honest
	}
}

func TestAMemberNeverGoesBackToARound(t *testing.T) {
	m := newTable(spec(1, 1, All)).members[0]
	for _, c := range []struct {
		k    uint64
		want error
	}{{0, nil}, {0, ErrUsed}, {9, nil}, {9, ErrUsed}, {3, ErrUsed}, {10, nil}} {
		if _, _, err := m.Share(c.k, false, []int64{1}); !errors.Is(err, c.want) {
			t.Errorf("round %d: got %v", c.k, err)
		}
	}
}

func TestTwoProcessesWithOneIDShareNoMask(t *testing.T) {
	team, key := must(New(spec(2, 1, All))), GenerateKey()
	share := func() wire.Request {
		s, _, err := must(must(team.Join(key)).Member("r1")).Share(5, false, []int64{0})
		return must(s, err)
	}
	if one, other := share(), share(); bytes.Equal(one.Columns[0][1], other.Columns[0][1]) || !bytes.Equal(one.Key, other.Key) {
		t.Errorf("they sent %x and %x", one.Columns, other.Columns)
	}
}

func TestASpoiltTagAlarmsEveryoneAndShowsWhoseItIs(t *testing.T) {
	tb := newTable(spec(3, 1, All))
	shares, _, _ := tb.round(func(i int) []int64 { return []int64{int64(-i)} })
	shares[1].Columns[1][1][15] ^= 1
	if z, err := tb.secrets.Unmask("r3", shares[2]); err != nil || fmt.Sprint(z) != "[1 -2]" {
		t.Errorf("an honest share gives %v, %v", z, err)
	}
	if _, err := tb.secrets.Unmask("r2", shares[1]); !errors.Is(err, ErrTag) {
		t.Errorf("the spoilt one gives %v", err)
	}
}

// Only a member can do this, since it takes the key.
func TestWellTaggedResultsOutOfRangeAreRefused(t *testing.T) {
	for e, excess := range []element{fromInt(2), {1 << 57, 0}} {
		tb := newTable(spec(2, 1, All))
		_, rounds, replies := tb.round(func(int) []int64 { return []int64{1} })
		c := must(parseColumn(replies[0].Columns, make([]tagged, 2)))
		c.entries[e] = c.entries[e].add(tagged{excess, tb.secrets.alpha.mul(excess)})
		replies[0].Columns = c.Cols()
		if _, err := rounds[0].Open(replies[0]); !errors.Is(err, ErrRange) {
			t.Errorf("entry %d: got %v", e, err)
		}
	}
}

func TestTheDigestCoversAllThatIsAgreed(t *testing.T) {
	seen := map[string]string{}
	for name, change := range map[string]func(*Spec){
		"nothing": func(*Spec) {}, "name": func(s *Spec) { s.Name = "other" }, "period": func(s *Spec) { s.Period++ },
		"order": func(s *Spec) { slices.Reverse(s.IDs) }, "weights": func(s *Spec) { s.Blocks = Chain(3, 1) },
		"values": func(s *Spec) { s.Values = 2 }, "delta": func(s *Spec) { s.Delta = 1e-5 }, "gain delta": func(s *Spec) { s.GainDelta = 1e-8 },
	} {
		s := spec(3, 1, All)
		change(&s)
		digest := string(must(New(s)).Digest())
		if other, taken := seen[digest]; taken {
			t.Errorf("changing %s and %s give one digest", name, other)
		}
		seen[digest] = name
	}
	s := spec(3, 1, All)
	s.Blocks = must(Matrix(slices.Repeat([][]float64{{1, 1, 1}}, 3), 3, 1))
	if got := seen[string(must(New(s)).Digest())]; got != "nothing" {
		t.Error("one matrix has two digests")
	}
}

func TestLimitsAreRefused(t *testing.T) {
	for want, change := range map[string]func(*Spec){
		"1 to 4096 members": func(s *Spec) { *s = spec(MaxMembers+1, 1, All) },
		"two members":       func(s *Spec) { s.IDs[1] = s.IDs[0] },
		"not a valid id":    func(s *Spec) { s.Name = "a/b" },
		"is not there":      func(s *Spec) { s.Blocks = Ring(4, 1)[:3] },
		"for a result to fit": func(s *Spec) {
			*s = spec(MaxMembers, 5, All)
			s.Blocks = slices.Repeat([]Block{{nonzero(slices.Repeat([]float64{9e6}, 5*MaxMembers), 5)}}, MaxMembers)
		},
	} {
		s := spec(3, 1, All)
		change(&s)
		if _, err := New(s); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("got %v, not %q", err, want)
		}
	}
}

func TestASteadyShareAndItsReplyAreSmall(t *testing.T) {
	tb := newTable(spec(1000, 1, All))
	tb.k = 1 << 40
	one := func(int) []int64 { return []int64{1} }
	_, rounds, replies := tb.round(one)
	must(rounds[0].Open(replies[0]))
	shares, rounds, replies := tb.round(one)
	if got := must(rounds[0].Open(replies[0])); got.Z[0].Cmp(big.NewInt(1e12)) != 0 || got.Served != 500 || got.Present.Count() != 1000 {
		t.Errorf("got %v", got)
	}
	if share, reply := len(shares[0].Marshal()), len(replies[0].Marshal()); max(share, reply) >= 400 {
		t.Errorf("a share has %d bytes, and its reply %d", share, reply)
	}
}

func TestAStoredKeyOpensAndStaysOutOfMessages(t *testing.T) {
	stored := must(os.ReadFile("testdata/key-v1.json"))
	key := must(ParseKey(stored))
	if !bytes.Equal(key.Marshal(), stored) {
		t.Errorf("it is written as %s", key.Marshal())
	}
	if shown := fmt.Sprintf("%v %#v %x", key, *key, key); shown != "a team's key a team's key a team's key" {
		t.Errorf("it prints as %s", shown)
	}
}

func FuzzParseKey(f *testing.F) {
	f.Add(GenerateKey().Marshal())
	f.Fuzz(func(t *testing.T, data []byte) {
		if key, err := ParseKey(data); err == nil && *must(ParseKey(key.Marshal())) != *key {
			t.Error("the key does not survive its file")
		}
	})
}

// Each run of the fuzzer has a key of its own, under which no seed is honest.
func FuzzOpen(f *testing.F) {
	one := func(int) []int64 { return []int64{1} }
	shares, _, replies := newTable(spec(9, 1, Ring)).round(one)
	f.Add(replies[0].Marshal())
	f.Add(shares[0].Marshal())
	tb := newTable(spec(9, 1, Ring))
	_, rounds, _ := tb.round(one)
	f.Fuzz(func(t *testing.T, data []byte) {
		if share, err := wire.ParseRequest(data); err == nil {
			if _, err := tb.secrets.Unmask("r1", share); err == nil {
				t.Error("a made-up share passed")
			}
		}
		if reply, err := wire.ParseReply(data); err == nil {
			if len(reply.Runs) >= 16 {
				reply.Runs = slices.Concat(tb.runs[:16], reply.Runs[16:])
			}
			if _, err := rounds[0].Open(reply); err == nil {
				t.Error("a made-up reply passed")
			}
		}
	})
}

// BenchmarkLoneCheck is the check of a member that shares its work with nobody.
func BenchmarkLoneCheck(b *testing.B) {
	for _, values := range []int{1, 96} {
		b.Run(fmt.Sprint("1000 members, values=", values), func(b *testing.B) {
			tb := newTable(spec(1000, values, All))
			_, rounds, replies := tb.round(func(int) []int64 { return make([]int64, values) })
			for b.Loop() {
				tb.secrets.sums = nil
				must(rounds[0].Open(replies[0]))
			}
		})
	}
}

// expectUniform fails unless every one of so many low bits is set in about half of the
// samples, and no two samples are alike. By chance it fails less than once in 10⁹ times.
func expectUniform(t *testing.T, what string, bits int, sample func() []byte) {
	t.Helper()
	const samples = 1000
	ones, seen := make([]int, bits), map[string]bool{}
	for range samples {
		b := sample()
		seen[string(b)] = true
		for i := range ones {
			ones[i] += int(b[len(b)-1-i/8] >> (i % 8) & 1)
		}
	}
	if least, most := slices.Min(ones), slices.Max(ones); least < 380 || most > 620 || len(seen) != samples {
		t.Errorf("%s: %d of %d samples differ, and a bit is set in %d to %d", what, len(seen), samples, least, most)
	}
}

func TestEveryBitOfAKeyAndOfARunIsRandom(t *testing.T) {
	expectUniform(t, "a key", 256, func() []byte { return GenerateKey().secret[:] })
	team, key := must(New(spec(1, 1, All))), GenerateKey()
	expectUniform(t, "the seed of the runs", 256, func() []byte { return must(team.Join(key)).seed[:] })
	runOf := func(s *Secrets) []byte {
		run := must(s.Member("r1")).Run()
		return run[:]
	}
	expectUniform(t, "a process's first run", 128, func() []byte { return runOf(must(team.Join(key))) })
	secrets := must(team.Join(key))
	expectUniform(t, "a later run", 128, func() []byte { return runOf(secrets) })
}

// Both replies have sound tags, so only the member's look at itself can refuse them.
func TestAResultMustHoldTheMembersOwnShare(t *testing.T) {
	for name, replace := range map[string]func(*table){
		"it is left out":           func(tb *table) { tb.members[0] = nil },
		"another run has its seat": func(tb *table) { tb.restart(0) },
	} {
		tb := newTable(spec(3, 1, All))
		one := func(int) []int64 { return []int64{1} }
		tb.round(one)
		_, own, err := tb.members[0].Share(tb.k+1, false, one(0))
		must(own, err)
		replace(tb)
		_, _, replies := tb.round(one)
		replies[1].Runs = tb.runs
		if _, err := own.Open(replies[1]); !strings.Contains(fmt.Sprint(err), "own share") {
			t.Errorf("%s: got %v", name, err)
		}
	}
}

// The blocks have bands, stretches of one weight, and rows that are neither.
func TestAnyBlockGivesWhatPlainArithmeticDoes(t *testing.T) {
	const members, values = 5, 12
	random := rand.New(rand.NewPCG(5, 6))
	for range 50 {
		w := make([][]float64, members)
		for i := range w {
			for range members {
				w[i] = append(w[i], float64(random.IntN(4)-1))
			}
		}
		s := spec(members, values, func(_, values int) []Block { return must(Weighted(w, values)) })
		s.GainDelta = 1
		for _, block := range s.Blocks {
			block[random.IntN(values)] = []Term{{0, 3, 2}, {0, 4, 2}, {random.IntN(4) + 1, random.IntN(values), -7}}
			if row := block[random.IntN(values)]; len(row) > 0 {
				row[0].Weight++
			}
		}
		tb := newTable(s)
		tb.members[1+random.IntN(members-1)] = nil
		value := func(member, e int) int64 { return int64(1000*member*member + e*e - 2500) }
		_, rounds, replies := tb.round(func(member int) (column []int64) {
			for e := range values {
				column = append(column, value(member, e))
			}
			return column
		})
		got := must(rounds[0].Open(replies[0]))
		for r, row := range s.Blocks[0] {
			var want int64
			for _, term := range row {
				if tb.members[term.Member] != nil {
					want += int64(term.Weight) * value(term.Member, term.Value)
				}
			}
			if got.Z[r].Int64() != want {
				t.Fatalf("row %d of %v gives %v, not %d", r, s.Blocks[0], got.Z[r], want)
			}
		}
	}
}

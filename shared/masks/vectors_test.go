package masks

import (
	"encoding/hex"
	"encoding/json"
	"fmt"
	"math/big"
	"os"
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/veriloop/veriloop/shared/wire"
)

type hexBytes []byte

func (h *hexBytes) UnmarshalText(text []byte) (err error) {
	*h, err = hex.DecodeString(string(text))
	return err
}

type vectorMessage struct {
	Run, Key, Present, Runs hexBytes
	K                       uint64
	Cols                    [2][]hexBytes
}

func (m vectorMessage) cols() (cols [][][]byte) {
	for _, list := range m.Cols {
		var column [][]byte
		for _, entry := range list {
			column = append(column, entry)
		}
		cols = append(cols, column)
	}
	return cols
}

// The vectors come from a second implementation.
func TestVectors(t *testing.T) {
	var v struct {
		Key, Digest hexBytes
		IDs         []string
		Weights     [][]float64
		Values      [][]int64
		Alpha       string
		Shares      []vectorMessage
		Replies     []struct {
			Case, Member string
			Reply        vectorMessage
			Results      []string
		}
	}
	if err := json.Unmarshal(must(os.ReadFile("testdata/team-vectors.json")), &v); err != nil {
		t.Fatal(err)
	}
	team := must(New(Spec{Name: "t", IDs: v.IDs, Period: time.Second, Values: 2, Blocks: must(Weighted(v.Weights, 2)), Delta: 1, GainDelta: 1}))
	team.digest = [32]byte(v.Digest) // which is made up
	secrets := must(team.Join(&Key{[32]byte(v.Key)}))
	if got := secrets.alpha.big().String(); got != v.Alpha {
		t.Errorf("α is %s", got)
	}
	var rounds []Round
	var shares []Column
	for i, want := range v.Shares {
		share, round, err := must(secrets.member(v.IDs[i], [16]byte(want.Run))).Share(want.K, v.Values[i][0] == 1, v.Values[i][1:])
		if err != nil || !reflect.DeepEqual(share.Columns, want.cols()) || !slices.Equal(share.Key, want.Key) {
			t.Errorf("%s shares %x, %v", v.IDs[i], share.Columns, err)
		}
		rounds, shares = append(rounds, round), append(shares, must(team.ParseShare(want.cols())))
	}
	for _, c := range v.Replies {
		i := slices.Index(v.IDs, c.Member)
		result, err := rounds[i].Open(wire.Reply{Columns: c.Reply.cols(), Present: c.Reply.Present, Runs: c.Reply.Runs})
		if c.Results == nil {
			if err == nil {
				t.Errorf("%s: accepted", c.Case)
			}
			continue
		}
		if err != nil || fmt.Sprint(result.Served) != c.Results[0] || fmt.Sprint(result.Z) != fmt.Sprint(c.Results[1:]) {
			t.Errorf("%s, for %s: got %v, %v", c.Case, c.Member, result, err)
		}
		present := make([]Column, len(shares))
		for j := range shares {
			if Present(c.Reply.Present).Has(j) {
				present[j] = shares[j]
			}
		}
		if got := team.Sum(present).For(i).Cols(); !reflect.DeepEqual(got, c.Reply.cols()) {
			t.Errorf("%s: the cloud gives %s %x", c.Case, c.Member, got)
		}
	}
}

func TestSplitVectors(t *testing.T) {
	var v struct {
		Key, Digest hexBytes
		IDs         []string
		Weights     [][]float64
		Values      [][]int64
		Slopes      [][]string
		Clouds      []struct {
			Number          int
			Shares, Replies []vectorMessage
		}
		Results [][]string
	}
	if err := json.Unmarshal(must(os.ReadFile("testdata/split-vectors.json")), &v); err != nil {
		t.Fatal(err)
	}
	team := must(New(Spec{Name: "t", IDs: v.IDs, Period: time.Second, Values: 2, Blocks: must(Weighted(v.Weights, 2)), Delta: 1, GainDelta: 1}))
	team.digest = [32]byte(v.Digest)
	secrets := must(team.Join(&Key{[32]byte(v.Key)}))
	for i, id := range v.IDs {
		pieces := Split(v.Values[i][1:])
		for e, decimal := range v.Slopes[i] {
			slope, _ := new(big.Int).SetString(decimal, 10)
			pieces.slopes[e] = fromRandom(slope.FillBytes(make([]byte, size)))
		}
		var results []Result
		for _, cloud := range v.Clouds {
			want, reply := cloud.Shares[i], cloud.Replies[i]
			member := must(must(secrets.ForCloud(cloud.Number)).member(id, [16]byte(want.Run)))
			share, round, err := member.SharePiece(want.K, v.Values[i][0] == 1, pieces)
			if err != nil || !reflect.DeepEqual(share.Columns, want.cols()) || !slices.Equal(share.Key, want.Key) {
				t.Errorf("%s gives cloud %d %x, %v", id, cloud.Number, share.Columns, err)
			}
			results = append(results, must(round.Open(wire.Reply{Columns: reply.cols(), Present: reply.Present, Runs: reply.Runs})))
		}
		for _, pair := range [][2]int{{0, 1}, {0, 2}, {1, 2}, {2, 0}} {
			got, err := Combine(results[pair[0]], results[pair[1]])
			if err != nil || fmt.Sprint(got.Served) != v.Results[i][0] || fmt.Sprint(got.Z) != fmt.Sprint(v.Results[i][1:]) {
				t.Errorf("%s combines %v into %v, %v", id, pair, got, err)
			}
		}
	}
}

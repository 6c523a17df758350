package vectors

import (
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"math/big"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/veriloop/veriloop/cloud"
	"github.com/veriloop/veriloop/shared/law"
	"github.com/veriloop/veriloop/shared/paillier"
	"github.com/veriloop/veriloop/shared/wire"
)

type vector struct {
	Name, Expect, Payload, Reply string
	Columns, Results             [][]int64
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func TestProtocolVersion1(t *testing.T) {
	var file struct {
		P, Q              string
		Gains             [][]int64
		Requests, Replies []vector
	}
	if err := json.Unmarshal(must(os.ReadFile("protocol-v1.json")), &file); err != nil || len(file.Replies) == 0 {
		t.Fatal("no vectors: ", err)
	}
	key := must(paillier.ParseKey(fmt.Appendf(nil, `{"version":1,"scheme":"paillier","p":%q,"q":%q}`, file.P, file.Q)))
	pi := must(law.New(law.PI([][]float64{{4, 0}, {0, 4}}, [][]float64{{0.2, 0}, {0, 0.2}}, 0.15)))
	if fmt.Sprint(pi.Quantised()) != fmt.Sprint(file.Gains) {
		t.Fatalf("the gains are %v", pi.Quantised())
	}
	holds := func(columns [][][]byte, want [][]int64) bool {
		got, err := key.DecryptSmall(slices.Concat(columns...), 114)
		return err == nil && slices.EqualFunc(got, slices.Concat(want...), func(a *big.Int, b int64) bool { return a.Cmp(big.NewInt(b)) == 0 })
	}

	for _, v := range file.Requests {
		payload := must(hex.DecodeString(v.Payload))
		answer, err := must(cloud.NewEvaluator(pi)).Answer(payload)
		got := "drop"
		if err == nil {
			got, _, _ = strings.Cut(must(wire.ParseReply(answer)).Error, ":")
		}
		if got == "" && hex.EncodeToString(answer) == v.Reply && holds(must(wire.ParseRequest(payload)).Columns, v.Columns) {
			got = "ok"
		}
		if got != v.Expect {
			t.Errorf("request with %s: got %q, want %s", v.Name, got, v.Expect)
		}
	}

	sent := must(wire.ParseRequest(must(hex.DecodeString(file.Requests[0].Payload))))
	for _, v := range file.Replies {
		reply, err := wire.ParseReply(must(hex.DecodeString(v.Payload)))
		got := "tampered"
		switch {
		case (err != nil && !errors.As(err, new(*wire.Fault))) || reply.Header != sent.Header:
			got = "ignored"
		case reply.Error != "":
			got = "refused"
		case holds(reply.Columns, file.Requests[0].Results):
			got = "ok"
		}
		if got != v.Expect {
			t.Errorf("reply with %s: got %s, want %s", v.Name, got, v.Expect)
		}
	}
}

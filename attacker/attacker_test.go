package attacker

import (
	"bytes"
	"math/big"
	"slices"
	"strings"
	"testing"

	"github.com/veriloop/veriloop/cloud"
	"github.com/veriloop/veriloop/shared/law"
	"github.com/veriloop/veriloop/shared/paillier"
	"github.com/veriloop/veriloop/shared/wire"
)

// Package trials measures how often each attack passes the verifier.

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

var scalarPI = must(law.New(law.PI([][]float64{{4}}, [][]float64{{1}}, 0.5)))

func TestAPlanHitsOnlyItsRobotFromItsStep(t *testing.T) {
	key := must(paillier.GenerateKey(1024))
	zero := key.Public().Encrypt(new(big.Int))
	a := New(Target{}, nil) // it does not know the law
	if err := a.Launch(Plan{Attack: "offset", Robot: "victim", From: 3, Strength: 2}); err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct {
		robot string
		k     uint64
		want  int64
	}{{"victim", 2, 0}, {"other", 3, 0}, {"victim", 3, 2e8}} {
		request := wire.Request{
			Header: wire.Header{K: c.k}, Scheme: wire.SchemePaillier, Law: "pi", N: key.Public().Bytes(), Columns: [][][]byte{{zero, zero, zero}},
		}.Marshal()
		var sent []byte
		a.Forward(c.robot, request, must(must(cloud.NewEvaluator(scalarPI)).Answer(request)), func(p []byte) { sent = p })
		if z := must(key.DecryptSmall(must(wire.ParseReply(sent)).Columns[0], 60)); z[0].Sign() != 0 || z[1].Int64() != c.want {
			t.Errorf("%+v: got %v", c, z)
		}
	}
}

func TestDisguiseChangesOnlyTheCiphertext(t *testing.T) {
	key := must(paillier.GenerateKey(1024))
	c := key.Public().Encrypt(big.NewInt(-9))
	out := (&Exchange{Key: key.Public(), zero: new([]byte)}).Disguise([][]byte{c, c})
	if bytes.Equal(out[0], c) || bytes.Equal(out[0], out[1]) || must(key.Decrypt(out[1])).Int64() != -9 {
		t.Error("the copies can be told by their bytes, or hold something else")
	}
}

func TestUnsuitedAttacksSayWhy(t *testing.T) {
	target := Target{Law: scalarPI, Columns: 1, Decoys: [][]int64{{1, 0, 0}, {1, 1, 0}, {0, 2, 1}}}
	for attack, want := range map[string]string{"swap": "two plant inputs", "copy": "no decoys", "cross": "no reference", "nullspace": "span", "?": "choose from"} {
		if err := New(target, nil).Launch(Plan{Attack: attack}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v", attack, err)
		}
	}
}

func TestBlindSpot(t *testing.T) {
	decoys := [][]int64{{3, -7, 11}, {6, -14, 22}, {1 << 52, 5, 0}}
	delta := blindSpot(Target{Law: scalarPI, Decoys: decoys})
	if dot(delta, []int64{1, 1, 1}).Sign() == 0 || slices.ContainsFunc(decoys, func(d []int64) bool { return dot(delta, d).Sign() != 0 }) {
		t.Errorf("got %v", delta)
	}
}

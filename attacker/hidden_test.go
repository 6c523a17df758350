package attacker

import (
	"fmt"
	"math/big"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/veriloop/veriloop/cloud"
	"github.com/veriloop/veriloop/shared/bgv"
	"github.com/veriloop/veriloop/shared/law"
	"github.com/veriloop/veriloop/shared/paillier"
	"github.com/veriloop/veriloop/shared/wire"
)

var (
	latticeKey  = bgv.GenerateKey()
	paillierKey = must(paillier.GenerateKey(1024))
	twoChannels = must(law.New(law.PI([][]float64{{4, 0}, {1, 3}}, [][]float64{{1, 0}, {0, 2}}, 0.5)))
)

// A bench asks an honest cloud under one scheme, and decrypts what an attacker
// makes of the reply.
type bench struct {
	layout *bgv.Layout // nil for Paillier
	law    *law.Law
}

func (b bench) ask(a *Attacker, k uint64, columns [][]int64) (results [][]int64) {
	r := wire.Request{Header: wire.Header{K: k}, Scheme: wire.SchemePaillier, Law: b.law.Name(), N: paillierKey.Public().Bytes()}
	if b.layout != nil {
		gains := latticeKey.EncryptGains(*b.layout, b.law.Quantised())
		r = wire.Request{Header: r.Header, Scheme: wire.SchemeBGV, Layout: wire.Layout(*b.layout), Gains: gains, Digest: new(bgv.Digest(gains))[:]}
		r.Columns = [][][]byte{latticeKey.Encrypt(*b.layout, columns, nil)}
	} else {
		encrypter := paillier.NewEncrypter(paillierKey)
		for i, column := range columns {
			r.Columns = append(r.Columns, nil)
			for _, m := range column {
				r.Columns[i] = append(r.Columns[i], encrypter.Encrypt(m))
			}
		}
	}
	a.Forward("r1", r.Marshal(), must(must(cloud.NewEvaluator(b.law)).Answer(r.Marshal())), func(payload []byte) {
		reply := must(wire.ParseReply(payload))
		if b.layout != nil {
			results = must(latticeKey.Decrypt(*b.layout, reply.Columns[0]))
			return
		}
		for i, column := range reply.Columns {
			results = append(results, nil)
			for _, z := range must(paillierKey.DecryptSmall(column, 62)) {
				results[i] = append(results[i], z.Int64())
			}
		}
	})
	return results
}

func launched(l Loop, p Plan) *Attacker {
	a := Against(l, nil)
	if err := a.Launch(p); err != nil {
		panic(err)
	}
	a.Seed(7)
	return a
}

var threeColumns = [][]int64{{1, -2, 3, 4, 5, -6}, {70, 80, -90, 10, 20, 30}, {-500, 0, 300, 200, 0, 1}}

func TestAttacksDoTheSameUnderBothSchemes(t *testing.T) {
	// Columns that share a ciphertext, and tiles. The wide law below keeps columns apart.
	gains := make([][]float64, 60)
	var wideColumns [][]int64
	for i := range gains {
		gains[i] = slices.Repeat([]float64{float64(i), -1}, 20)
	}
	for _, column := range threeColumns {
		wideColumns = append(wideColumns, slices.Repeat(column, 7)[:40])
	}
	wide := must(law.New(law.Spec{Name: "wide", Shape: law.Shape{References: 40 - 1, Measurements: 1, Inputs: 60}, F: columnsOf(gains, 0, 39), D: columnsOf(gains, 39, 40)}))
	for _, c := range []struct {
		law     *law.Law
		layout  bgv.Layout
		columns [][]int64
		attacks string
	}{
		{twoChannels, bgv.Layout{Rows: 4, Signals: 6, Columns: 3, TileRows: 4, TileSignals: 6}, threeColumns, "offset guess nudge gain swap nullspace cross other-gains"},
		{twoChannels, bgv.Layout{Rows: 4, Signals: 6, Columns: 3, TileRows: 3, TileSignals: 4}, threeColumns, "offset guess nudge gain swap nullspace cross other-gains"},
		{wide, bgv.Layout{Rows: 60, Signals: 40, Columns: 3, TileRows: 59, TileSignals: 39}, wideColumns, "copy copy-one cross guess"},
	} {
		loop := Loop{Target: Target{Law: c.law, Columns: 3, SetPoint: []float64{0.001}, Decoys: c.columns[:1]}}
		honest := bench{&c.layout, c.law}.ask(New(loop.Target, nil), 0, c.columns)
		for attack := range strings.FieldsSeq(c.attacks) {
			a := launched(loop, Plan{Attack: attack})
			got, want := bench{&c.layout, c.law}.ask(a, 5, c.columns), bench{nil, c.law}.ask(a, 5, c.columns)
			if !reflect.DeepEqual(got, want) || reflect.DeepEqual(got, honest) {
				t.Errorf("%s on %v: got %v, and under Paillier %v", attack, c.layout, got, want)
			}
		}
	}
}

func columnsOf(m [][]float64, from, to int) (part [][]float64) {
	for _, row := range m {
		part = append(part, row[from:to])
	}
	return part
}

func TestAttacksOnALawThatStaysHidden(t *testing.T) {
	b := bench{new(must(bgv.Plan(4, 6, 3))), twoChannels}
	honest := b.ask(New(Target{}, nil), 0, threeColumns)
	for _, c := range []struct {
		plan    Plan
		changed string
	}{
		{Plan{Attack: "gain"}, "[true true true true]"}, {Plan{Attack: "swap"}, "[false false false false]"},
		{Plan{Attack: "other-gains"}, "[false false false true]"},
		{Plan{Attack: "noise"}, "[false false false true]"}, {Plan{Attack: "noise", Strength: 0.1}, "[false false false false]"},
	} {
		var changed []bool
		for i, z := range b.ask(launched(Loop{}, c.plan), 0, threeColumns)[1] {
			changed = append(changed, z != honest[1][i])
		}
		if fmt.Sprint(changed) != c.changed {
			t.Errorf("%+v changed %v", c.plan, changed)
		}
	}
}

// reverse is an attack that knows only Paillier.
type reverse struct{}

func (reverse) Suits(Target) error { return nil }
func (reverse) Tamper(x *Exchange) { x.Inputs(0)[0] = x.Key.Scale(x.Inputs(0)[0], big.NewInt(-1)) }

func TestAnAttackForPaillierSaysWhyNotUnderBGV(t *testing.T) {
	Register(Attack{Name: "reverse", Strategy: reverse{}})
	defer delete(attacks, "reverse")
	loop := Loop{Target: Target{Law: twoChannels, Columns: 3}}
	a := launched(loop, Plan{Attack: "reverse"})
	if public, hidden := (bench{nil, twoChannels}).ask(a, 0, threeColumns), (bench{new(must(bgv.Plan(4, 6, 3))), twoChannels}).ask(a, 0, threeColumns); public[0][2] != -hidden[0][2] {
		t.Errorf("got %v under Paillier, and %v under bgv", public, hidden)
	}
	loop.Scheme = wire.SchemeBGV
	for attack, want := range map[string]string{"reverse": "written for Paillier", "copy": "share a ciphertext"} {
		if err := Against(loop, nil).Launch(Plan{Attack: attack}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v", attack, err)
		}
	}
}

func TestOnlyTheStageAimedAtIsAttackedFromItsPeriod(t *testing.T) {
	b := bench{new(must(bgv.Plan(4, 6, 3))), twoChannels}
	honest := b.ask(New(Target{}, nil), 0, threeColumns)
	a := launched(Loop{Target: Target{Law: twoChannels}, Stages: slices.Repeat([]*law.Law{twoChannels}, 3), Stage: 1}, Plan{Attack: "offset", From: 2})
	for k := range uint64(12) {
		if attacked := !reflect.DeepEqual(b.ask(a, k, threeColumns), honest); attacked != (k == 7 || k == 10) {
			t.Errorf("request %d: attacked is %v", k, attacked)
		}
	}
}

func TestASeedRepeatsChoicesInAnyOrder(t *testing.T) {
	drops := func(seed uint64, order []uint64) (dropped uint64) {
		a := launched(Loop{}, Plan{Attack: "drop", Strength: 0.5})
		a.Seed(seed)
		a.Divert(func(_ string, k uint64, _ time.Duration, _ bool) { dropped |= 1 << k })
		for _, k := range order {
			if (bench{new(must(bgv.Plan(4, 6, 3))), twoChannels}).ask(a, k, threeColumns) == nil {
				t.Fatal("a diverted reply was not sent")
			}
		}
		return dropped
	}
	order := []uint64{0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11}
	first, other := drops(1, order), drops(2, order)
	slices.Reverse(order)
	if first != drops(1, order) || first == other {
		t.Errorf("the seeds dropped %b and %b", first, other)
	}
}

func TestWhatIsRememberedIsBounded(t *testing.T) {
	var m memory[int]
	for i := range 5000 {
		m.update(fmt.Sprint(i), wire.MaxMessage*(i/4000), func(int) int { return i })
		if m.bytes > maxVictimBytes || len(m.values) > maxVictims || m.get(fmt.Sprint(i)) != i {
			t.Fatalf("%d robots in %d bytes", len(m.values), m.bytes)
		}
	}
	if a := New(Target{}, nil); !a.countDelayed(1, maxDelayedBytes) || a.countDelayed(1, 1) {
		t.Error("delayed bytes are not bounded")
	}
}

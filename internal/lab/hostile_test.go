package lab

import (
	"context"
	"fmt"
	"math/rand/v2"
	"reflect"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/veriloop/veriloop/cloud"
	"github.com/veriloop/veriloop/internal/plan"
	"github.com/veriloop/veriloop/internal/scenario"
	"github.com/veriloop/veriloop/internal/sim"
	"github.com/veriloop/veriloop/robot"
	"github.com/veriloop/veriloop/shared/wire"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// hostile returns a cloud that misbehaves in every way at random, and in the end
// forges a reply.
func hostile(s *plan.Plan, random *rand.Rand, forgeFrom uint64) robot.Transport {
	honest, odds := must(cloud.NewEvaluator(s.Public()...)), 8*len(s.Robots[0].Law.Stages())
	var mu sync.Mutex
	return &transport{send: func(request []byte, deliver func([]byte)) {
		mu.Lock()
		defer mu.Unlock()
		payload := must(honest.Answer(request))
		reply := must(wire.ParseReply(payload))
		switch fate := random.IntN(odds); {
		case fate <= 1: // dropped
		case fate == 2:
			time.AfterFunc(time.Duration(random.Int64N(int64(3*s.Period))), func() { deliver(payload) })
		case fate == 3:
			deliver(wire.Reply{Header: reply.Header, Error: "bad-key: no"}.Marshal())
		case fate == 4:
			for range 50 {
				deliver(payload[:len(payload)/2])
				deliver(wire.Reply{Header: wire.Header{K: reply.K}, Error: "flood"}.Marshal())
			}
			deliver(payload)
		case reply.K >= forgeFrom*uint64(len(s.Robots[0].Law.Stages())):
			ciphertext := reply.Columns[0][0]
			for i := range ciphertext {
				ciphertext[i] ^= 1
			}
			deliver(reply.Marshal())
		default:
			deliver(payload)
		}
	}}
}

// A timedPlant hides that it is simulated, and notes each input and its moment.
type timedPlant struct {
	robot.Plant
	first  time.Time
	inputs []string
}

func (p *timedPlant) Apply(ctx context.Context, u []float64) error {
	if p.first.IsZero() {
		p.first = time.Now()
	}
	p.inputs = append(p.inputs, fmt.Sprint(time.Since(p.first), u))
	return p.Plant.Apply(ctx, u)
}

func TestWithTheLocalLawNoCloudChangesAnInput(t *testing.T) {
	const steps = 30
	for _, name := range []string{scenario.Default, "../../deployments/scenarios/pendulum.yaml", "mpc", "policy"} {
		for _, scheme := range []string{wire.SchemePaillier, wire.SchemeBGV} {
			t.Run(name+" under "+scheme, func(t *testing.T) {
				set := []string{"crypto.scheme=" + scheme, "crypto.key_bits=1024", "on_miss=local", "deadline=0.005", "actuate=at_deadline", fmt.Sprint("steps=", steps)}
				if name == "mpc" {
					set = append(set, "controller.rounds=3", "controller.horizon=4")
				}
				s := must(scenario.Load(name, set...))
				first, second := must(s.Robots[0].Scheme.NewKey(t.Context())), must(s.Robots[0].Scheme.NewKey(t.Context()))
				run := func(c robot.Config, cloud robot.Transport) (inputs []string, result robot.Result) {
					synctest.Test(t, func(t *testing.T) {
						p := &timedPlant{Plant: must(sim.Open(t.Context(), s.Robots[0], plan.Opening{}))}
						result = robot.Run(t.Context(), c, p, cloud)
						inputs = p.inputs
					})
					return inputs, result
				}
				want, honest := run(s.Robots[0].Config(first), must(directCloud(s, nil)).Direct("r1"))
				c := s.Robots[0].Config(first)
				c.Spares = []robot.Spare{{Transport: hostile(s, rand.New(rand.NewPCG(1, 2)), 20), Key: second}}
				got, result := run(c, hostile(s, rand.New(rand.NewPCG(3, 4)), 12))
				if honest.Steps != steps || honest.Local != 0 || result.Banned != 2 || result.Local == steps || result.Outcome != robot.Completed {
					t.Fatalf("the honest run gave %+v, and the other %+v", honest, result)
				}
				if !reflect.DeepEqual(got, want) {
					t.Errorf("the inputs were\n%v\nand with an honest cloud\n%v", got, want)
				}
			})
		}
	}
}

package embed_test

import (
	"context"
	"fmt"
	"time"

	"github.com/veriloop/veriloop/broker"
	"github.com/veriloop/veriloop/cloud"
	"github.com/veriloop/veriloop/robot"
	"github.com/veriloop/veriloop/shared/law"
	"github.com/veriloop/veriloop/shared/link"
	"github.com/veriloop/veriloop/shared/paillier"
)

// An oven is a robot.Plant: three methods.
type oven struct{ celsius float64 }

func (o *oven) Measure(context.Context) ([]float64, error) { return []float64{o.celsius}, nil }

func (o *oven) Apply(_ context.Context, u []float64) error {
	o.celsius += 0.2 * (20 - o.celsius + u[0])
	return nil
}

func (*oven) Stop() error {
	fmt.Println("heater off")
	return nil
}

func Example() {
	ctx := context.Background()
	pi := must(law.New(law.PI([][]float64{{2}}, [][]float64{{0.5}}, 1)))

	// Broker and cloud usually run elsewhere.
	b := must(broker.New(broker.Config{Listeners: []string{"127.0.0.1:0"}, Access: broker.AnonymousOnLoopback}))
	check(b.Start())
	defer b.Close()
	uplink := link.Config{URL: b.URLs()[0]}
	worker := must(cloud.Start(must(cloud.NewEvaluator(pi)), cloud.Config{Link: uplink}))
	defer worker.Close()
	check(worker.Wait(ctx))

	transport := must(robot.NewMQTT("oven", uplink))
	defer transport.Close()
	plant := &oven{celsius: 20}
	result := robot.Run(ctx, robot.Config{
		Law: pi, Key: must(paillier.GenerateKey(2048)), Checks: robot.Checks{Decoys: 1},
		Period: time.Second, Fast: true, Steps: 50, LinkTimeout: 10 * time.Second,
		Reference: func(int) []float64 { return []float64{180} },
	}, plant, transport)
	fmt.Printf("%s after %d steps at %.0f °C\n", result.Outcome, result.Steps, plant.celsius)
	// Output:
	// heater off
	// completed after 50 steps at 180 °C
}

func check(err error) {
	if err != nil {
		panic(err)
	}
}

func must[T any](v T, err error) T {
	check(err)
	return v
}

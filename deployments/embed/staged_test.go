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
	"github.com/veriloop/veriloop/shared/wire"
)

// A law in two stages. The first asks for a rate of warming, which the robot limits.
// The second gives the power for that rate, and for the heat that the oven loses.
func Example_stages() {
	ctx := context.Background()
	rate := must(law.NewStage("rate", [][]float64{{0.5, -0.5}}, 0, 0))
	power := must(law.NewStage("power", [][]float64{{5, 1}}, 0, 0))
	gentle := must(law.NewStaged(law.StagedSpec{
		Name: "gentle", Shape: law.Shape{References: 1, Measurements: 1, Inputs: 1}, Stages: []*law.Law{rate, power},
		Recipe: func(in law.Signals, multiply law.Multiply) (law.Output, error) {
			wanted, err := multiply([]float64{in.R[0], in.Y[0]}) // a verified round trip
			if err != nil {
				return law.Output{}, err
			}
			u, err := multiply([]float64{min(wanted[0], 3), in.Y[0] - 20})
			return law.Output{U: u}, err
		},
	}))

	b := must(broker.New(broker.Config{Listeners: []string{"127.0.0.1:0"}, Access: broker.AnonymousOnLoopback}))
	check(b.Start())
	defer b.Close()
	// Under bgv the cloud needs no law. Under Paillier, give it gentle.Distinct().
	worker := must(cloud.Start(must(cloud.NewEvaluator()), cloud.Config{Link: link.Config{URL: b.URLs()[0]}}))
	defer worker.Close()
	check(worker.Wait(ctx))

	transport := must(robot.NewMQTT("oven", link.Config{URL: b.URLs()[0]}))
	defer transport.Close()
	plant := &oven{celsius: 20}
	result := robot.Run(ctx, robot.Config{
		Staged: gentle, Scheme: wire.SchemeBGV, Checks: robot.Checks{Decoys: 1},
		Period: time.Second, Fast: true, Steps: 10, LinkTimeout: 10 * time.Second,
		Reference: func(int) []float64 { return []float64{180} },
	}, plant, transport)
	fmt.Printf("%s at %.0f °C\n", result.Outcome, plant.celsius)
	// Output:
	// heater off
	// completed at 50 °C
}

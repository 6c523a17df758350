package scenario_test

import (
	"context"
	"fmt"

	"github.com/veriloop/veriloop/broker"
	"github.com/veriloop/veriloop/cloud"
	"github.com/veriloop/veriloop/robot"
	"github.com/veriloop/veriloop/robot/scenario"
	"github.com/veriloop/veriloop/shared/link"
)

// An oven is a plant of the program's own.
type oven struct{ celsius float64 }

func (o *oven) Measure(context.Context) ([]float64, error) { return []float64{o.celsius}, nil }

func (o *oven) Apply(_ context.Context, u []float64) error {
	o.celsius += 0.2 * (20 - o.celsius + u[0])
	return nil
}

func (*oven) Stop() error { return nil }

func Example() {
	s := must(scenario.Load("testdata/oven.yaml"))
	uplink, stop := startCloud(s)
	defer stop()

	plant := &oven{celsius: 20}
	config := must(s.Config(plant))
	config.Fast = true // this oven does not need a second for each step
	transport := must(robot.NewMQTT("oven", uplink))
	defer transport.Close()
	result := robot.Run(context.Background(), config, plant, transport)
	fmt.Printf("%s after %d steps at %.0f °C\n", result.Outcome, result.Steps, plant.celsius)
	// Output: completed after 50 steps at 180 °C
}

// startCloud stands in for the commands "veriloop broker" and "veriloop cloud".
func startCloud(s *scenario.Scenario) (uplink link.Config, stop func()) {
	b := must(broker.New(broker.Config{Listeners: []string{"127.0.0.1:0"}, Access: broker.AnonymousOnLoopback}))
	must(0, b.Start())
	uplink = link.Config{URL: b.URLs()[0]}
	worker := must(cloud.Start(must(cloud.NewEvaluator(s.Law().Distinct()...)), cloud.Config{Link: uplink}))
	must(0, worker.Wait(context.Background()))
	return uplink, func() {
		worker.Close()
		b.Close()
	}
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

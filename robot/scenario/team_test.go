package scenario_test

import (
	"math"
	"sync"
	"testing"

	"github.com/veriloop/veriloop/broker"
	"github.com/veriloop/veriloop/cloud"
	"github.com/veriloop/veriloop/robot"
	"github.com/veriloop/veriloop/robot/scenario"
	"github.com/veriloop/veriloop/shared/link"
	"github.com/veriloop/veriloop/shared/masks"
)

func startBroker(t *testing.T) link.Config {
	b := must(broker.New(broker.Config{Listeners: []string{"127.0.0.1:0"}, Access: broker.AnonymousOnLoopback}))
	must(0, b.Start())
	t.Cleanup(func() { b.Close() })
	return link.Config{URL: b.URLs()[0]}
}

func TestATeamRunsFromGoOnASpare(t *testing.T) {
	s := must(scenario.Load("testdata/trio.yaml"))
	if _, err := s.Config(&oven{}); err == nil {
		t.Error("a member needs no key")
	}
	s = must(s.Join(masks.GenerateKey()))
	deserted, served := startBroker(t), startBroker(t)
	worker := must(cloud.Start(must(cloud.NewEvaluator()), cloud.Config{Link: served, Teams: []*cloud.Gatherer{cloud.NewGatherer(s.Team())}}))
	defer worker.Close()
	must(0, worker.Wait(t.Context()))

	var members sync.WaitGroup
	for _, id := range s.Robots() {
		own := must(s.Robot(id))
		plant := must(own.Plant(t.Context()))
		first, second := must(robot.NewMQTT(id, deserted)), must(robot.NewMQTT(id, served))
		defer first.Close()
		defer second.Close()
		config := must(own.Config(plant))
		config.Spares = []robot.Spare{must(own.Spare(second))}
		config.OnStep = func(step robot.Step) {
			// The members share 1, 2 and 4, so their sum is the set of those present.
			if step.Verified && (step.Cloud != 1 || math.Abs(step.U[0]-float64(step.Present[0])) > 1e-9) {
				t.Errorf("%s got %v from cloud %d, with %03b present", id, step.U, step.Cloud, step.Present[0])
			}
		}
		members.Go(func() {
			if result := robot.Run(t.Context(), config, plant, first); result.Outcome != robot.Completed || result.Steps != 5 {
				t.Errorf("%s: %+v", id, result)
			}
		})
	}
	members.Wait()
}

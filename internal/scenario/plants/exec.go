package plants

import (
	"context"
	"encoding/json"
	"fmt"

	"github.com/veriloop/veriloop/internal/files/yamlfile"
	"github.com/veriloop/veriloop/internal/plan"
	"github.com/veriloop/veriloop/robot"
	"github.com/veriloop/veriloop/robot/plant"
)

func execPlant() plantType {
	return plantType{"exec", []string{"command", "timeout", "inputs", "outputs", "wheeled", "simulated"}, (*reader).readExec}
}

func (s *reader) readExec(n yamlfile.Node) {
	command := n.Get("command").Required()
	program := plant.Program{Dir: command.Dir(), Timeout: n.Get("timeout").Duration(0)}
	for _, word := range command.Items() {
		program.Command = append(program.Command, word.Argument())
	}
	if len(program.Command) == 0 || program.Command[0] == "" || !command.IsList() {
		command.Failf("must list a program and its arguments, as in [python3, plant.py]")
	}
	p := &s.Plant
	p.Inputs, p.Outputs = n.Get("inputs").Int(plan.Unknown, 0, s.mostSignals), n.Get("outputs").Int(plan.Unknown, 1, s.mostSignals)
	p.Program = true
	if n.Get("simulated").Bool(false) {
		s.readSimulator(n.Get("wheeled"), program)
		return
	}
	s.readBase(n.Get("wheeled"), func(_ context.Context, r *plan.Robot, o plan.Opening) (plant.Base, error) {
		own, err := programFor(r, program, o)
		if err != nil {
			return nil, err
		}
		return plant.StartExec(own)
	})
}

func programFor(r *plan.Robot, p plant.Program, o plan.Opening) (plant.Program, error) {
	safe, err := json.Marshal(r.SafeInput)
	p.Stderr = o.Stderr
	p.Env = []string{"VERILOOP_ROBOT=" + r.ID, fmt.Sprint("VERILOOP_PERIOD=", r.Period.Seconds()), "VERILOOP_SAFE_INPUT=" + string(safe)}
	return p, err
}

func (s *reader) readSimulator(wheeled yamlfile.Node, program plant.Program) {
	steering, steered := s.readSteering(wheeled)
	s.Plant.Simulated, s.Plant.StandIn = true, nil
	s.Plant.Open = func(ctx context.Context, r *plan.Robot, o plan.Opening) (robot.Plant, error) {
		own, err := programFor(r, program, o)
		if err != nil {
			return nil, err
		}
		twin := "0"
		if o.Twin {
			twin = "1"
		}
		own.Env = append(own.Env, fmt.Sprint("VERILOOP_SEED=", r.Experiment.PlantSeed(r.ID)), "VERILOOP_TWIN="+twin)
		outputs := r.Plant.Outputs
		if steered {
			outputs = 3
		} else if outputs == plan.Unknown {
			outputs = r.Law.Shape().Measurements
		}
		simulator, err := plant.StartSimulator(ctx, own, r.Period, outputs)
		switch {
		case err != nil:
			return nil, err
		case steered:
			return plant.NewWheeledSimulator(simulator, steering), nil
		}
		return simulator, nil
	}
}

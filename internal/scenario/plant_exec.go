package scenario

import (
	"context"
	"encoding/json"
	"fmt"
	"io"

	"github.com/veriloop/veriloop/internal/files/yamlfile"
	"github.com/veriloop/veriloop/robot"
	"github.com/veriloop/veriloop/robot/plant"
)

func execPlant() plantType {
	return plantType{"exec", []string{"command", "timeout", "inputs", "outputs", "wheeled", "simulated"}, (*Scenario).readExec}
}

func (s *Scenario) readExec(n yamlfile.Node) {
	command := n.Get("command").Required()
	program := plant.Program{Dir: command.Dir(), Timeout: n.Get("timeout").Duration(0)}
	for _, word := range command.Items() {
		program.Command = append(program.Command, word.Argument())
	}
	if len(program.Command) == 0 || program.Command[0] == "" || !command.IsList() {
		command.Failf("must list a program and its arguments, as in [python3, plant.py]")
	}
	p := &s.Plant
	p.inputs, p.outputs = n.Get("inputs").Int(unknown, 1, maxSignals), n.Get("outputs").Int(unknown, 1, maxSignals)
	p.program = true
	if n.Get("simulated").Bool(false) {
		s.readSimulator(n.Get("wheeled"), program)
		return
	}
	s.readBase(n.Get("wheeled"), func(_ context.Context, s *Scenario, id string, stderr io.Writer) (plant.Base, error) {
		own, err := s.programFor(program, id, stderr)
		if err != nil {
			return nil, err
		}
		return plant.StartExec(own)
	})
}

// SimulatorHint ends the refusal of an experiment on a real plant. It is empty unless
// the plant is a program.
func (p Plant) SimulatorHint() string {
	if !p.program {
		return ""
	}
	return "\nhint: if the program moves nothing real, give plant.simulated: true"
}

func (s *Scenario) programFor(p plant.Program, id string, stderr io.Writer) (plant.Program, error) {
	safe, err := json.Marshal(s.SafeInput)
	p.Stderr = stderr
	p.Env = []string{"VERILOOP_ROBOT=" + id, fmt.Sprint("VERILOOP_PERIOD=", s.Period.Seconds()), "VERILOOP_SAFE_INPUT=" + string(safe)}
	return p, err
}

func (s *Scenario) readSimulator(wheeled yamlfile.Node, program plant.Program) {
	steering, steered := s.readSteering(wheeled)
	s.Plant.simulated, s.Plant.standIn = true, nil
	s.Plant.open = func(ctx context.Context, s *Scenario, id string, stderr io.Writer) (robot.Plant, error) {
		own, err := s.programFor(program, id, stderr)
		if err != nil {
			return nil, err
		}
		twin := "0"
		if s.Experiment.Twin {
			twin = "1"
		}
		own.Env = append(own.Env, fmt.Sprint("VERILOOP_SEED=", s.Experiment.PlantSeed(id)), "VERILOOP_TWIN="+twin)
		outputs := s.Law.Shape().Measurements
		if steered {
			outputs = 3
		}
		simulator, err := plant.StartSimulator(ctx, own, s.Period, outputs)
		switch {
		case err != nil:
			return nil, err
		case steered:
			return plant.NewWheeledSimulator(simulator, steering), nil
		}
		return simulator, nil
	}
}

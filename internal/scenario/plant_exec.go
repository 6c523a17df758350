package scenario

import (
	"context"
	"encoding/json"
	"fmt"
	"io"

	"github.com/veriloop/veriloop/internal/files/yamlfile"
	"github.com/veriloop/veriloop/robot/plant"
)

func execPlant() plantType {
	return plantType{"exec", []string{"command", "timeout", "inputs", "outputs", "wheeled"}, (*Scenario).readExec}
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
	s.readBase(n.Get("wheeled"), func(_ context.Context, s *Scenario, id string, stderr io.Writer) (plant.Base, error) {
		safe, err := json.Marshal(s.SafeInput)
		if err != nil {
			return nil, err
		}
		own := program
		own.Stderr = stderr
		own.Env = []string{"VERILOOP_ROBOT=" + id, fmt.Sprint("VERILOOP_PERIOD=", s.Period.Seconds()), "VERILOOP_SAFE_INPUT=" + string(safe)}
		return plant.StartExec(own)
	})
}

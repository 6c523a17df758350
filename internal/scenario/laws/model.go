package laws

import (
	_ "embed"

	"github.com/veriloop/veriloop/internal/files/onnx"
	"github.com/veriloop/veriloop/internal/files/yamlfile"
)

//go:generate go run ./train pendulum.onnx

//go:embed pendulum.onnx
var pendulum []byte

// builtinModel names the network of the scenario "policy", so that a copy of
// that scenario needs no file.
const builtinModel = "builtin:pendulum"

// readModel reads the network that n names, and notes which of its outputs is used.
func readModel(n, output yamlfile.Node) (*onnx.Network, error) {
	if n.Is(builtinModel) {
		return readBuiltinModel(output)
	}
	path, name := n.Path(), output.Text("")
	if err := n.Err(); err != nil {
		return nil, err
	}
	model, err := onnx.Read(path, name)
	if err != nil {
		return nil, err
	}
	n.Needs(model.Source.WeightFiles...)
	n.Notef("%s: %v", n.Text(""), model.Source)
	if model.Source.Drawn {
		n.Warnf("the output %.60q is drawn at random, so its likeliest value is used", model.Source.Output)
	}
	return model, nil
}

func readBuiltinModel(output yamlfile.Node) (*onnx.Network, error) {
	model, err := onnx.Parse(pendulum)
	if err == nil {
		output.Choice(model.Source.Output)
	}
	return model, err
}

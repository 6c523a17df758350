"""Writes the models in this folder, and their outputs. It was run with PyTorch 1.13."""
import json

import torch
from torch import nn
from torch.distributions import Normal

torch.manual_seed(1)


class Model(nn.Module):
    def __init__(self, function):
        super().__init__()
        self.function = function
        self.first, self.narrow = nn.Linear(4, 6), nn.Linear(2, 6)
        self.last, self.wide = nn.Linear(6, 2), nn.Linear(6, 4)
        self.weights, self.batch = nn.Parameter(torch.randn(6, 4)), nn.BatchNorm1d(6)
        for values in self.batch.running_mean, self.batch.running_var, self.batch.weight.data, self.batch.bias.data:
            values.uniform_(0.5, 2)
        for name, values in dict(mean=torch.randn(4), var=torch.rand(4), limit=torch.tensor([0.01, 5])).items():
            self.register_buffer(name, values)

    def forward(self, x):
        return self.function(self, x)

    def hidden(self, x):
        return self.first(x).tanh()


def gaussian(m, x):
    """The mean of a distribution, as the policies of Stable-Baselines3 take it."""
    mean = m.last(m.hidden(x.float().flatten(1)))
    return Normal(mean, torch.ones_like(mean) * m.limit.exp(), validate_args=False).mean.reshape((-1, 2))


MODELS = dict(  # the function, its opset, and whether constants are folded
    gaussian=(gaussian, 17, True),
    view=(lambda m, x: -m.last(m.hidden(x.view(x.size(0), -1))), 13, True),
    batchnorm=(lambda m, x: m.last(m.batch(m.first(x)).relu()), 17, True),
    chunk=(lambda m, x: m.wide(m.hidden(x)).tanh().chunk(2, -1)[1], 13, True),
    slice=(lambda m, x: m.wide(m.narrow(x[:, 1:3]).tanh())[:, -3:], 9, True),
    limits=(lambda m, x: torch.max(torch.min(m.last(m.hidden(x)), m.limit), -m.limit)[:, :1], 11, False),
    normalised=(lambda m, x: m.last(m.hidden(((x - m.mean) / (m.var + 1e-8).sqrt()).clamp(-1, 1))), 11, False),
    squeezed=(lambda m, x: m.last((x.unsqueeze(0) @ m.weights.t()).tanh()).squeeze(0), 13, False),
)
expected = {}
for name, (function, opset, fold) in MODELS.items():
    model, x = Model(function).eval(), torch.randn(1, 4)
    torch.onnx.export(model, x, name + ".onnx", opset_version=opset, do_constant_folding=fold,
                      input_names=["x"], dynamic_axes={"x": {0: "batch"}})
    expected[name + ".onnx"] = dict(input=x.flatten().tolist(), output=model(x).flatten().tolist())
with open("expected.json", "w") as file:
    json.dump(expected, file)

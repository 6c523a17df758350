"""The scenarios that compare.py times in pure Go. Each function writes one into a folder, and returns its path."""
import json
import math
import os
import random
import struct

SCENARIOS = os.path.join(os.path.dirname(os.path.abspath(__file__)), "..", "scenarios")


def write(folder, name, **scenario):
    path = os.path.join(folder, name + ".json")
    with open(path, "w") as file:
        json.dump({"crypto": {"scheme": "bgv"}, **scenario}, file)
    return path


def matrix(rng, rows, columns, size):
    return [[rng.uniform(-size, size) for _ in range(columns)] for _ in range(rows)]


def paper(folder):
    """The paper's robot and gains, with one decoy."""
    return write(folder, "paper", period=0.15, plant={"type": "diffdrive"}, controller={"type": "pi", "kp": 4, "ki": 0.2},
                 reference={"waypoints": [[0, 0], [20, 10], [40, 0], [60, 10]]})


def dense(folder):
    """A law of 64 signals and 64 results with no zero gain, and one decoy."""
    rng, states = random.Random(1), 60
    sizes = {"A": (states, states), "E": (states, 2), "B": (states, 2), "C": (4, states), "F": (4, 2), "D": (4, 2)}
    return write(folder, "dense", period=0.15, plant={"type": "linear", "A": [[0.9, 0], [0, 0.9]], "B": matrix(rng, 2, 4, 0.1)},
                 controller={"type": "statespace", **{name: matrix(rng, *size, 0.1) for name, size in sizes.items()}},
                 reference={"constant": [1, -1]})


def mpc(_):
    """Ten rounds a period, each with one decoy."""
    return os.path.join(SCENARIOS, "mpc-pendulum.yaml")


def policy(folder):
    """A network of a quadruped's size, with no decoy. The variable POLICY may name a trained one with 48 inputs and 12 outputs."""
    rng, model = random.Random(1), os.environ.get("POLICY")
    if not model:
        model = os.path.join(folder, "policy.onnx")
        with open(model, "wb") as file:
            file.write(network(rng, [48, 512, 256, 128, 12]))
    plant = {"type": "linear", "A": 0.5, "B": matrix(rng, 1, 12, 0.1), "C": matrix(rng, 48, 1, 1), "x0": 1}
    return write(folder, "policy", period=0.02, plant=plant, verify={"decoys": 0},
                 controller={"type": "network", "model": os.path.abspath(model)})


def team(folder, members=1000, period=0.25, **keys):
    """Integrators that each share one value, and move towards the mean of all and a set-point."""
    controller = {"type": "team", "share": ["y1"], "weights": "all", "u": ["0.5*(z1/members + r1) - y1"]}
    path = os.path.join(folder, f"team-{len(os.listdir(folder))}.json")
    with open(path, "w") as file:
        json.dump({"period": period, "robots": members, "plant": {"type": "linear", "A": 1, "B": 0.25}, "reference": {"formula": "sin(0.2*t)"},
                   "controller": controller, **keys}, file)
    return path


def planners(folder):
    """The same team with 96 values, as many as a day has quarters of an hour."""
    return team(folder, controller={"type": "team", "share": "y1 + (1..96)", "weights": "all", "u": "0.5*(mean(z)/members - 48.5 + r1) - y1"})


def lags(folder):
    """The team with a first-order plant for each member."""
    return team(folder, plant={"type": "ode", "x0": 0, "dx": "u1 - x1"})


def world(folder):
    """The same plants, as one world."""
    return team(folder, plant=None, world={"type": "ode", "x0": "0*(1..members)", "dx": "u - x"})


def field(number, value):
    """Encode a protobuf field that holds an integer, text or bytes."""
    def varint(x):
        return bytes([x]) if x < 128 else bytes([x & 127 | 128]) + varint(x >> 7)

    if isinstance(value, int):
        return varint(number << 3) + varint(value)
    data = value.encode() if isinstance(value, str) else value
    return varint(number << 3 | 2) + varint(len(data)) + data


def network(rng, widths):
    """Return an ONNX model of dense layers with random weights, and swish between them."""
    def node(op, inputs, output):
        return field(1, b"".join(field(1, name) for name in inputs) + field(2, output) + field(4, op))

    def tensor(name, size, *dims):
        values = [rng.uniform(-size, size) for _ in range(math.prod(dims))]
        return field(5, b"".join(field(1, d) for d in dims) + field(2, 1) + field(8, name) + field(9, struct.pack(f"<{len(values)}f", *values)))

    def port(number, name, width):
        shape = field(1, field(1, 1)) + field(1, field(1, width))
        return field(number, field(1, name) + field(2, field(1, field(1, 1) + field(2, shape))))

    graph, last = b"", len(widths) - 2
    for i, (n, m) in enumerate(zip(widths, widths[1:])):
        graph += tensor(f"w{i}", math.sqrt(3 / n), n, m) + tensor(f"b{i}", 0.1, m) + node("Gemm", [f"x{i}", f"w{i}", f"b{i}"], f"z{i}")
        if i < last:
            graph += node("Sigmoid", [f"z{i}"], f"s{i}") + node("Mul", [f"z{i}", f"s{i}"], f"x{i + 1}")
    graph += port(11, "x0", widths[0]) + port(12, f"z{last}", widths[-1])
    return field(1, 7) + field(7, graph) + field(8, field(2, 13))

#!/usr/bin/python3
"""Write bgv.json and bgv-request.msgpack. It shares no code with the Go program. Debian: python3-msgpack, python3-numpy."""
import hashlib
import itertools
import json
import pathlib
import random
import sys

import msgpack
import numpy as np

HERE = pathlib.Path(__file__).resolve().parent
sys.path.insert(0, str(HERE.parent / "python"))
import bgv  # noqa: E402
from bgv import N, P, Q, T  # noqa: E402

rng = random.Random(1)  # a test key, which protects nothing
GAINS = [[10000, -1500, 7], [-3, 0, 40000], [2**20, -2**21, 1]]
COLUMNS = [[2796201, -2796201, 2796201], [100, -200, 5000]]  # the first is at the limit
LAYOUT = [3, 3, 2, 2, 2]
layout, (h, w) = bgv.Layout(*LAYOUT), LAYOUT[3:]
secret = np.array([rng.randrange(3) - 1 for _ in range(N)], object)


def encrypt(entries):
    m = np.array([T * (rng.getrandbits(42).bit_count() - 21) + entries.get(i, 0) for i in range(N)], object)
    seed = rng.randbytes(32)
    a = bgv.expand(seed)
    return b"".join(p.pack((p.values(m) - a[p] * p.values(secret)) % p.value) for p in (Q, P)) + seed


def decrypt(entry, positions):
    s, f1, f2 = Q.values(secret), Q.unpack(entry), Q.unpack(entry[Q.size:])
    x = Q.coefficients((f1 + f2 * s) * s)[positions] + np.frombuffer(entry[2 * Q.size:], "<u8").astype(object)
    return list(bgv.centre(bgv.centre(x, Q.value) * P.value, T))


gains = [encrypt({i * w + w - 1 - j: gain for i, row in enumerate(GAINS[d * h:][:h]) for j, gain in enumerate(row[x * w:][:w])})
         for d in range(layout.down) for x in range(layout.across)]
request = [encrypt({c * h * w + j: signal for c, column in enumerate(COLUMNS) for j, signal in enumerate(column[x * w:][:w])})
           for x in range(layout.across)]
reply = bgv.multiply(layout, [bgv.parse(c) for c in gains], [bgv.parse(c) for c in request])
results = [[sum(g * m for g, m in zip(row, column)) for row in GAINS] for column in COLUMNS]
for d, entry in enumerate(reply):
    assert decrypt(entry, layout.results(0, d)) == [z for column in results for z in column[d * h:][:h]]

(HERE / "bgv-request.msgpack").write_bytes(msgpack.packb({
    "v": 2, "run": bytes(range(16)), "k": 5, "scheme": "bgv", "digest": hashlib.sha256(b"".join(gains)).digest(),
    "layout": LAYOUT, "gains": gains, "cols": [request],
}))
SEED, X = bytes(range(32)), np.array([0, 1] + [0] * (N - 2), object)
numbers = list(itertools.islice(bgv.stream(SEED), 126))
vectors = {  # long integers are text, which every JSON reader keeps exact
    "version": 1, "seed": SEED.hex(), "stream": [str(numbers[i]) for i in (0, 1, 123, 124, 125)],
    "a": [[str(a[0]), str(a[-1])] for a in bgv.expand(SEED).values()], "x": [[str(v) for v in p.values(X)[:4]] for p in (Q, P)],
    "secret": "".join("-0+"[c + 1] for c in secret), "gains": GAINS, "columns": COLUMNS, "results": results,
    "reply": [hashlib.sha256(entry).hexdigest() for entry in reply],
}
(HERE / "bgv.json").write_text("{\n" + ",\n".join(f" {json.dumps(k)}: {json.dumps(v)}" for k, v in vectors.items()) + "\n}\n")

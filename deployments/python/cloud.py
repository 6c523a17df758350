#!/usr/bin/python3
"""A cloud worker for the built-in law "pi", written from docs/protocol.md.

Usage: cloud.py HOST PORT, with worker.py and link.py beside it
Debian: apt install python3-paho-mqtt python3-msgpack python3-gmpy2
"""
import hashlib
import math
import struct
import sys

from gmpy2 import gcd, powmod

from worker import require, serve

T, KP, KI, GAIN_DELTA = 0.15, 4, 0.2, 0.0001
K = [[1, 0, T, 0, -T, 0], [0, 1, 0, T, 0, -T], [KI, 0, KP, 0, -KP, 0], [0, KI, 0, KP, 0, -KP]]
LAWS = {"pi": [[math.floor(g / GAIN_DELTA + 0.5) for g in row] for row in K]}


def digest(gains):
    numbers = [len(gains), len(gains[0]), *(g for row in gains for g in row)]
    return hashlib.sha256(struct.pack(f">{len(numbers)}q", *numbers)).digest()


def evaluate(_robot, request):
    law, key, cols = request.get("law"), request.get("n"), request.get("cols")
    require(request.get("v") == 1 and request.get("scheme") == "paillier", "unsupported: version 1 with Paillier only")
    require(isinstance(law, str) and law in LAWS, "unknown-law: only pi is served")
    require(request.get("digest") in (None, digest(LAWS[law])), "unknown-law: this worker has other gains under the name pi")
    require(isinstance(key, bytes) and key[:1] != b"\0", "bad-key: n must be bin with no leading zero")
    gains, n, size = LAWS[law], int.from_bytes(key, "big"), 2 * len(key)
    require(1024 <= n.bit_length() <= 4096 and n % 2, "bad-key: n must be odd, of 1024 to 4096 bits")
    require(isinstance(cols, list) and 1 <= len(cols) <= 64, "bad-shape: 1 to 64 columns")
    results = []
    for col in cols:
        require(isinstance(col, list) and len(col) == len(gains[0]), "bad-shape: a column does not fit the law")
        require(all(isinstance(c, bytes) and len(c) == size for c in col), "bad-ciphertext: wrong type or length")
        col = [int.from_bytes(c, "big") for c in col]
        require(all(c < n * n and gcd(c, n) == 1 for c in col), "bad-ciphertext: not a unit modulo n squared")
        products = (math.prod(powmod(c, g, n * n) for c, g in zip(col, row)) % (n * n) for row in gains)
        results.append([int(z).to_bytes(size, "big") for z in products])
    return results


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    serve(*sys.argv[1:], "pi", evaluate)

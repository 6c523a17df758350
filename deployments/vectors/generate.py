#!/usr/bin/python3
"""Print protocol-v1.json. It shares no code with Veriloop. Debian: python3-msgpack, python3-gmpy2."""
import hashlib
import json
import math
import random

import msgpack
from gmpy2 import next_prime

rng = random.Random(1)  # a test key, which protects nothing
p, q = (int(next_prime(rng.getrandbits(512) | 3 << 510)) for _ in range(2))
n = p * q
GAINS = [[10000, 0, 1500, 0, -1500, 0], [0, 10000, 0, 1500, 0, -1500], [2000, 0, 40000, 0, -40000, 0], [0, 2000, 0, 40000, 0, -40000]]
COLUMNS = [[0, 0, 25000, 25000, 20000, 20000], [100, -200, 5000, -3000, 4900, -2800]]
DIGEST = hashlib.sha256(b"".join(x.to_bytes(8, "big", signed=True) for x in [4, 6, *sum(GAINS, [])])).digest()
HEADER = {"v": 1, "run": bytes(range(16)), "k": 5}


def as_bin(columns):
    return [[c.to_bytes(256, "big") for c in column] for column in columns]


sealed = [[(1 + m % n * n) * pow(rng.randrange(n), n, n * n) % n**2 for m in column] for column in COLUMNS]
products = [[math.prod(pow(c, g, n * n) for c, g in zip(column, row)) % n**2 for row in GAINS] for column in sealed]
REQUEST = {**HEADER, "scheme": "paillier", "law": "pi", "n": n.to_bytes(128, "big"), "cols": as_bin(sealed)}
REPLY = {**HEADER, "cols": as_bin(products)}


def case(name, expect, message, **more):
    payload = message if isinstance(message, bytes) else msgpack.packb(message)
    return {"name": name, "expect": expect, "payload": payload.hex(), **more}


def request(name, expect, **changes):
    return case(name, expect, {**REQUEST, "cols": REQUEST["cols"][:1], **changes})


def results(columns):
    return [[sum(g * m for g, m in zip(row, column)) for row in GAINS] for column in columns]


print(json.dumps({
    "version": 1, "p": f"{p:x}", "q": f"{q:x}", "gains": GAINS, "digest": DIGEST.hex(),
    "requests": [
        case("a decoy and a real column", "ok", REQUEST, columns=COLUMNS, results=results(COLUMNS), reply=msgpack.packb(REPLY).hex()),
        case("an unknown key, and k as a float", "ok", {"note": [1, {"a": None}], **REQUEST, "k": 5.0},
             columns=COLUMNS, results=results(COLUMNS), reply=msgpack.packb(REPLY).hex()),
        request("version 2", "unsupported", v=2, cols=[]),
        request("another scheme", "unsupported", scheme="lwe"),
        request("another law", "unknown-law", law="mpc"),
        request("a short modulus", "bad-key", n=p.to_bytes(64, "big")),
        request("no columns", "bad-shape", cols=[]),
        request("a short column", "bad-shape", cols=[REQUEST["cols"][0][:1]]),
        request("short ciphertexts", "bad-ciphertext", cols=[[b"\1"] * 6]),
        request("a multiple of p", "bad-ciphertext", cols=as_bin([[p] + sealed[0][1:]])),
        case("a negative k", "drop", {**HEADER, "k": -1}),
        case("a length of four billion", "drop", bytes.fromhex("81a163ddffffffff")),
        case("the law's digest", "ok", {**REQUEST, "digest": DIGEST},
             columns=COLUMNS, results=results(COLUMNS), reply=msgpack.packb(REPLY).hex()),
        request("another digest", "unknown-law", digest=bytes(32)),
    ],
    "replies": [
        case("the true reply", "ok", REPLY),
        case("a refusal", "refused", {**HEADER, "error": "unknown-law: mpc"}),
        case("one unit off", "tampered", {**HEADER, "cols": as_bin([[c * (n + 1) % n**2 for c in products[0]], products[1]])}),
        case("a missing column", "tampered", {**HEADER, "cols": REPLY["cols"][:1]}),
        case("no columns", "tampered", HEADER),
        case("another k", "ignored", {**HEADER, "k": 4, "error": "bad-key: stale"}),
        case("a trailing byte", "ignored", msgpack.packb(HEADER) + b"\0"),
    ],
}, indent=1))

#!/usr/bin/python3
"""A robot for the built-in law "pi", written from docs/protocol.md.

It steers a simulated point to a goal, with one decoy and the fingerprint. Its
arithmetic is the textbook's: slow, and not constant-time.

Usage: robot.py HOST PORT [ID [STEPS]], with link.py beside it
Debian: apt install python3-paho-mqtt python3-msgpack python3-gmpy2
"""
import math
import queue
import secrets
import sys
import time

import msgpack
from gmpy2 import gcd, invert, next_prime, powmod

import link

T, KP, KI, DELTA, GOAL, P, MAX_MISSES = 0.15, 4, 0.2, 0.0001, [0.3, -0.2], 2**127 - 1, 60
K = [[1, 0, T, 0, -T, 0], [0, 1, 0, T, 0, -T], [KI, 0, KP, 0, -KP, 0], [0, KI, 0, KP, 0, -KP]]
p, q = (int(next_prime(secrets.randbits(1024) | 3 << 1022)) for _ in range(2))
n, phi = p * q, (p - 1) * (q - 1)


def quantise(xs):
    return [math.floor(x / DELTA + 0.5) for x in xs]


def dot(a, b):
    return sum(x * y for x, y in zip(a, b, strict=True))


def encrypt(m):
    return int((1 + m % n * n) * powmod(1 + secrets.randbelow(n - 1), n, n * n) % n**2).to_bytes(512, "big")


def decrypt(data):
    if not isinstance(data, bytes) or len(data) != 512 or (c := int.from_bytes(data, "big")) >= n * n or gcd(c, n) != 1:
        raise ValueError("invalid ciphertext")
    m = int((powmod(c, phi, n * n) - 1) // n * invert(phi, n) % n)
    return m - n if m > n // 2 else m


def control(client, inbox, robot, steps):
    """Return the exit status. The point moves only by a verified input, so it is safe between steps."""
    gains = [quantise(row) for row in K]
    pool = [[secrets.randbelow(2**53) - 2**52 for _ in range(6)] for _ in range(64)]
    pool = [(decoy, [dot(row, decoy) for row in gains]) for decoy in pool]
    s = [secrets.randbelow(P) for _ in gains]
    w = [dot(s, column) % P for column in zip(*gains)]
    header, xc, y, misses = {"v": 1, "run": secrets.token_bytes(16), "k": -1}, [0, 0], [0, 0], 0
    while steps > 0 and misses < MAX_MISSES:
        v, (decoy, expected), real = quantise(xc + GOAL + y), secrets.choice(pool), secrets.randbelow(2)
        cols = [[encrypt(m) for m in column] for column in ([decoy, v] if real else [v, decoy])]
        header["k"] += 1
        client.send(f"plant/{robot}/req", msgpack.packb({**header, "scheme": "paillier", "law": "pi", "n": n.to_bytes(256, "big"), "cols": cols}))
        if (reply := link.await_reply(inbox, header, time.monotonic() + T)) is None:
            misses += 1
            continue
        if reply.get("error") is not None:
            link.say("the cloud refused:", ascii(reply["error"])[:200])
            return link.REFUSED
        try:
            first, second = ([decrypt(c) for c in col] for col in reply["cols"])
            z, answered = (second, first) if real else (first, second)
            verified = answered == expected and all(abs(m) < 2**114 for m in z) and (dot(s, z) - dot(w, v)) % P == 0
        except (ValueError, TypeError, KeyError):
            verified = False
        if not verified:
            link.say("tampered at step", header["k"])
            return 3
        xc, u = [m * DELTA**2 for m in z[:2]], [m * DELTA**2 for m in z[2:]]
        y, steps, misses = [a + T * b for a, b in zip(y, u)], steps - 1, 0
        print(f"y = {y[0]:.4f} {y[1]:.4f}", flush=True)
    if steps:
        link.say("no reply in", MAX_MISSES, "periods: is a cloud running, and may this robot use its topics?")
        return link.REFUSED
    return 0


def main(host, port, robot="py1", steps=20):
    inbox = queue.SimpleQueue()
    client = link.Link(host, port, f"plant/{robot}/resp", lambda _, payload: inbox.qsize() < 8 and inbox.put(payload))
    client.loop_start()
    return control(client, inbox, robot, int(steps))


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]) if 3 <= len(sys.argv) <= 5 else __doc__)

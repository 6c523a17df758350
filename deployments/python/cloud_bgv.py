#!/usr/bin/python3
"""A cloud worker for any robot's hidden law, written from docs/protocol.md.

It is slow, so give the robot a long period. It refuses robots under Paillier.

Usage: cloud_bgv.py HOST PORT, with bgv.py, worker.py and link.py beside it
Debian: apt install python3-paho-mqtt python3-msgpack python3-numpy
"""
import hashlib
import sys
import time

import bgv
from worker import Refusal, is_count, require, serve

MAX_TILES, MAX_ROBOT_TILES, STALE_AFTER = 320, 80, 60  # a tile takes about 0.7 MB here; seconds
kept = {}  # (robot, digest): (tiles, when last used), least recently used first


def keep(robot, digest, tiles):
    """Make room by dropping the robot's own gains or stale ones, never another's that are in use."""
    def count(keys):
        return len(tiles) + sum(len(kept[key][0]) for key in keys)

    own = [key for key in kept if key[0] == robot]
    while own and count(own) > MAX_ROBOT_TILES:
        del kept[own.pop(0)]
    for key, (_, used) in list(kept.items()):
        if time.monotonic() - used > STALE_AFTER and count(kept) > MAX_TILES:
            del kept[key]
    if count(kept) <= MAX_TILES:
        kept[robot, digest] = tiles, time.monotonic()


def parse(ciphertexts, count):
    require(isinstance(ciphertexts, list) and len(ciphertexts) == count, "bad-shape: the ciphertexts do not match the layout")
    try:
        return [bgv.parse(c) for c in ciphertexts]
    except ValueError as error:
        raise Refusal(f"bad-ciphertext: {error}") from None


def evaluate(robot, request):
    digest, sizes, gains, cols = map(request.get, ("digest", "layout", "gains", "cols"))
    require(request.get("v") == 2 and request.get("scheme") == "bgv", "unsupported: version 2 with bgv only")
    require(isinstance(digest, bytes) and len(digest) == 32, "bad-shape: digest must be 32 bytes of bin")
    require(isinstance(sizes, list) and len(sizes) == 5 and all(map(is_count, sizes)), "bad-shape: layout must be five integers")
    require((cols is None and gains is not None) or (isinstance(cols, list) and len(cols) == 1), "bad-shape: cols must hold one array")
    try:
        layout = bgv.Layout(*map(int, sizes))
    except ValueError as error:
        raise Refusal(f"bad-shape: {error}") from None

    tiles, _ = kept.pop((robot, digest), (None, None))
    if tiles is None:
        require(gains is not None, "unknown-gains: attach them")
        tiles = parse(gains, layout.down * layout.across)
        require(hashlib.sha256(b"".join(gains)).digest() == digest, "bad-ciphertext: the gains do not have the digest")
    keep(robot, digest, tiles)
    if cols is None:
        return [[digest]]
    require(len(tiles) == layout.down * layout.across, "bad-shape: the gains do not match the layout")
    return [bgv.multiply(layout, tiles, parse(cols[0], layout.groups * layout.across))]


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    serve(*sys.argv[1:], "any hidden law", evaluate)

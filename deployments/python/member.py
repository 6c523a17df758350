#!/usr/bin/python3
"""A member of a team, written from docs/protocol.md.

It shares the position of a simulated point, and moves that towards the mean of those that its
results weigh. It needs all members present. It logs in with no name, so use a broker on
loopback: a member that can read the others' topics can read their signals.

Usage: member.py HOST PORT MATRICES KEY ID [STEPS [Y...]], with masks.py and link.py beside it
  MATRICES is from veriloop check SCENARIO --matrices, and KEY from veriloop keygen --team
Debian: apt install python3-paho-mqtt python3-msgpack python3-cryptography
"""
import math
import queue
import re
import secrets
import sys
import time

import msgpack

import link
import masks

MAX_MISSES = 60


def has_error(reply, code):
    return isinstance(reply.get("error"), str) and reply["error"].startswith(code + ":")


def exchange(client, inbox, member, k, served, y):
    """Return round k's verified results, or None for a miss."""
    team = member.team
    share = member.share(k, served, [math.floor(x / team.delta + 0.5) for x in y])
    client.send(f"plant/{team.ids[member.index]}/team/{team.name}", msgpack.packb(share))
    deadline = time.monotonic() + ((k + 1) * team.period - time.time_ns()) / 1e9
    reply = None
    while reply is None or has_error(reply, "bad-round"):  # a second worker may still answer
        later = link.await_reply(inbox, {"v": 1, "run": member.run, "k": k}, deadline)
        if later is None:
            break
        reply = later
    if reply is None:
        return None
    if reply.get("error") is not None:
        link.say("the cloud says:", ascii(reply["error"])[:200])
        if not (has_error(reply, "bad-round") or has_error(reply, "other-key")):  # these end no run
            sys.exit(link.REFUSED)
        return None
    try:
        z, present, _ = member.open(reply)
    except ValueError as failure:
        link.say(f"tampered in round {k}: {failure}")
        sys.exit(3)
    return [x * team.delta * team.gain_delta for x in z] if present == len(team.ids) else None


def control(client, inbox, member, steps, y):
    """Return the exit status. The point moves only by a verified input, so it is safe between steps."""
    team, applied, misses = member.team, None, 0
    weights = [sum(term[3] for term in team.blocks[member.index] if term[0] == e) * team.gain_delta for e in range(team.values)]
    while steps > 0 and misses < MAX_MISSES:
        if time.time_ns() // team.period <= member.latest or member.latest < 0:
            time.sleep(-time.time_ns() % team.period / 1e9)
        k = time.time_ns() // team.period
        z = exchange(client, inbox, member, k, applied == k - 1, y) if k > member.latest else None
        if z is None:
            misses += 1
            continue
        print("y =", *(f"{x:.6f}" for x in y), "z =", *(f"{x:.6f}" for x in z), flush=True)
        y = [x + team.period / 1e9 * (total - weight * x) for x, total, weight in zip(y, z, weights)]
        applied, steps, misses = k, steps - 1, 0
    if steps:
        link.say("no result in", MAX_MISSES, "periods: are a worker and all members running, with their clocks on time?")
        return link.REFUSED
    return 0


def load_key(path):
    stored = masks.read_json(path)
    if stored.get("scheme") != "masks" or not re.fullmatch("[0-9a-fA-F]{64}", str(stored.get("key"))):
        raise ValueError(f"{path} is not a team's key")
    return bytes.fromhex(stored["key"])


def main(host, port, matrices, key, robot, steps=20, *start):
    try:
        team = masks.Team.load(matrices)
        y = [float(x) for x in start] or [0.0] * team.values
        if robot not in team.ids or not len(y) == team.values == team.results:
            raise ValueError("ID must be a member, which gets a result and has a Y for each value that it shares")
        member, steps = masks.Member(team, load_key(key), robot, secrets.token_bytes(16)), int(steps)
    except (OSError, ValueError) as error:
        link.say(error)
        return 2
    inbox = queue.SimpleQueue()
    client = link.Link(host, port, f"plant/{robot}/resp", lambda _, payload: inbox.qsize() < 8 and inbox.put(payload))
    client.loop_start()
    return control(client, inbox, member, steps, y)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]) if len(sys.argv) >= 6 else __doc__)

#!/usr/bin/python3
"""A member of a team, written from docs/protocol.md.

It shares the position of a simulated point, and moves that towards the mean of those that its
results weigh. It needs all members present. It logs in with no name, so use a broker on
loopback: a member that can read the others' topics can read their signals.

Usage: member.py HOST PORT MATRICES KEY ID [STEPS [Y...]] [--spare HOST:PORT]...
  MATRICES is from veriloop check SCENARIO --matrices, and KEY from veriloop keygen --team
  A split team needs a spare or more, in the order that the other members have.
  masks.py and link.py must be beside it.
Debian: apt install python3-paho-mqtt python3-msgpack python3-cryptography
"""
import concurrent.futures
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
TAMPERED = 3  # the exit status


def has_error(reply, code):
    return isinstance(reply.get("error"), str) and reply["error"].startswith(code + ":")


class Cloud:
    """One cloud, with masks of its own. Only its own thread asks it, so a slow one holds up no other."""

    def __init__(self, address, member, fail):
        self.member, self.inbox, self.thread = member, queue.SimpleQueue(), concurrent.futures.ThreadPoolExecutor(1)
        self.id = member.team.ids[member.index]
        self.served = self.refused = self.banned = False
        self.client = link.Link(*address, f"plant/{self.id}/resp", self.receive, fail=fail)
        self.client.loop_start()

    def receive(self, _topic, payload):
        if self.inbox.qsize() < 8:
            self.inbox.put(payload)

    def exchange(self, k, served, values):
        """Return round k's verified results, or this cloud's piece of them, if all members were present."""
        if self.banned:
            return None
        member, team = self.member, self.member.team
        self.client.send(f"plant/{self.id}/team/{team.name}", msgpack.packb(member.share(k, served, values)))
        deadline = time.monotonic() + ((k + 1) * team.period - time.time_ns()) / 1e9
        objection = None
        while (reply := link.await_reply(self.inbox, {"v": 1, "run": member.run, "k": k}, deadline)) is not None:
            if reply.get("error") is None:
                return self.verify(reply)
            objection = reply  # a second worker may still answer
            self.served |= has_error(reply, "bad-round") or has_error(reply, "other-key")
        if objection is not None:
            hint = "; or give the clouds in the same order" if team.split and has_error(objection, "other-key") else ""
            link.say("the cloud says:", ascii(objection["error"])[:200] + hint)
        self.refused = objection is not None and not self.served
        return None

    def verify(self, reply):
        try:
            z, present, _ = self.member.open(reply)
        except ValueError as failure:
            link.say(f"tampered in round {self.member.latest}: {failure}")
            self.banned = True
            return None
        self.served, self.refused = True, False
        return z if present == len(self.member.team.ids) else None


def ask(clouds, k, served, y):
    """Return round k's verified results as soon as the clouds have given them, or None for a miss."""
    team, index = clouds[0].member.team, clouds[0].member.index
    values = [math.floor(x / team.delta + 0.5) for x in y]
    slopes = [secrets.randbelow(masks.P) for _ in values]
    asked, pieces = {}, {}
    for number, cloud in enumerate(clouds, 1):
        shared = masks.piece(values, slopes, number) if team.split else values
        asked[cloud.thread.submit(cloud.exchange, k, served, shared)] = number
    for answer in concurrent.futures.as_completed(asked):
        z = answer.result()
        if z is not None and team.split:
            joined = [masks.join(team.blocks[index], asked[answer], z, *other) for other in pieces.items()]
            pieces[asked[answer]] = z
            z = next(filter(None, joined), None)
        if z is not None:
            return [x * team.delta * team.gain_delta for x in z]
    return None


def control(clouds, steps, y):
    """Return the exit status. The point moves only by a verified input, so it is safe between steps."""
    member = clouds[0].member
    team, latest, applied, misses = member.team, -1, None, 0
    weights = [sum(term[3] for term in team.blocks[member.index] if term[0] == e) * team.gain_delta for e in range(team.values)]
    while steps > 0 and misses < MAX_MISSES:
        if time.time_ns() // team.period <= latest or latest < 0:
            time.sleep(-time.time_ns() % team.period / 1e9)
        k = time.time_ns() // team.period
        z = ask(clouds, k, applied == k - 1, y) if k > latest else None
        latest = max(latest, k)
        trusted = [cloud for cloud in clouds if not cloud.banned]
        if len(trusted) < (2 if team.split else 1):
            return TAMPERED
        if all(cloud.refused for cloud in trusted):
            return link.REFUSED
        if z is None:
            misses += 1
            continue
        print("y =", *(f"{x:.6f}" for x in y), "z =", *(f"{x:.6f}" for x in z), flush=True)
        y = [x + team.period / 1e9 * (total - weight * x) for x, total, weight in zip(y, z, weights)]
        applied, steps, misses = k, steps - 1, 0
    if steps:
        link.say("no result in", MAX_MISSES, "periods: are a worker and all members running, with their clocks on time?")
        return link.REFUSED
    return TAMPERED if any(cloud.banned for cloud in clouds) else 0


def load_key(path):
    stored = masks.read_json(path)
    if stored.get("scheme") != "masks" or not re.fullmatch("[0-9a-fA-F]{64}", str(stored.get("key"))):
        raise ValueError(f"{path} is not a team's key")
    return bytes.fromhex(stored["key"])


def main(spares, host, port, matrices, key, robot, steps=20, *start):
    try:
        team, key, steps = masks.Team.load(matrices), load_key(key), int(steps)
        y = [float(x) for x in start] or [0.0] * team.values
        if robot not in team.ids or not len(y) == team.values == team.results:
            raise ValueError("ID must be a member, which gets a result and has a Y for each value that it shares")
        addresses = [(host, port)] + [tuple(spare.rpartition(":")[::2]) for spare in spares]
        if len(set(addresses)) < len(addresses) or not all(host and port.isdigit() for host, port in addresses):
            raise ValueError("each cloud needs a HOST and a PORT of its own")
        if team.split and not spares:
            raise ValueError("this team is split, so it needs a --spare")
    except (OSError, ValueError) as error:
        link.say(error)
        return 2
    clouds = []
    for number, address in enumerate(addresses, 1):
        member = masks.Member(team, key, robot, secrets.token_bytes(16), number if team.split else None)
        clouds.append(Cloud(address, member, link.say if spares else link.give_up))
    return control(clouds, steps, y)


if __name__ == "__main__":
    words, given = sys.argv[1:], []
    while "--spare" in words[:-1]:
        at = words.index("--spare")
        given.append(words[at + 1])
        del words[at:at + 2]
    sys.exit(main(given, *words) if len(words) >= 5 else __doc__)

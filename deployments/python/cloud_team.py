#!/usr/bin/python3
"""A cloud worker for one team, written from docs/protocol.md. It has no key.

Usage: cloud_team.py HOST PORT MATRICES, with masks.py, worker.py and link.py beside it
  MATRICES is from veriloop check SCENARIO --matrices
Debian: apt install python3-paho-mqtt python3-msgpack python3-cryptography
"""
import collections
import hashlib
import re
import sys
import threading
import time

import msgpack

import link
import masks
from worker import Refusal, is_count, require

Share = collections.namedtuple("Share", "run key roster column")


def is_bin(x, length):
    return isinstance(x, bytes) and len(x) == length


class Gatherer:
    """Holds at most one share of each member, for each round whose tick is within gather of now."""

    def __init__(self, team, send):
        self.team, self.send, self.lock = team, send, threading.Lock()
        self.places = {member: i for i, member in enumerate(team.ids)}
        self.open, self.closed, self.runs = {}, None, [bytes(16)] * len(team.ids)
        self.digests = collections.deque(maxlen=1024)  # of the latest rosters

    def receive(self, robot, payload):
        request = link.decode(payload)
        run, k = request.get("run"), request.get("k")
        if not (is_bin(run, 16) and is_count(k) and k < 2**64):
            return  # too broken to answer
        try:
            share = self.read(robot, request)
            with self.lock:
                self.add(self.places[robot], int(k), share)
        except Refusal as refusal:
            self.send(robot, {"v": 1, "run": run, "k": k, "error": str(refusal)})

    def read(self, robot, request):
        require(request.get("v") == 3 and request.get("scheme") == "masks", "unsupported: version 3 with masks only")
        require(request.get("digest") == self.team.digest, "unknown-law: the worker has another scenario for this team")
        require(robot in self.places, "unknown-law: no member of this team has that id")
        require(is_bin(request.get("key"), 8), "bad-key: key must be 8 bytes")
        require(request.get("roster") is None or is_bin(request["roster"], 8), "bad-shape: roster must be 8 bytes")
        try:
            return Share(request["run"], request["key"], request.get("roster"), masks.read_cols(request.get("cols"), 1 + self.team.values))
        except ValueError as error:
            raise Refusal(f"bad-shape: {error}") from None

    def add(self, member, k, share):
        late = time.time_ns() - k * self.team.period
        require(abs(late) <= self.team.gather, f"bad-round: the share came {late / 1e9:.2g} s after its tick, by the worker's clock")
        require(k != self.closed, "bad-round: this round has been answered")
        first = self.open.setdefault(k, {}).setdefault(member, share)
        require(first.run == share.run, "bad-round: another process has sent this round's share under the same id")
        if len(self.open[k]) == len(self.team.ids):
            self.answer(k)

    def answer(self, k):
        shares, self.closed = self.open.pop(k), k
        counts = collections.Counter(share.key for share in shares.values())
        key = min(counts, key=lambda candidate: (-counts[candidate], candidate))
        columns = {member: share.column for member, share in shares.items() if share.key == key}
        for member in columns:
            self.runs[member] = shares[member].run
        runs, present = b"".join(self.runs), self.team.write_present(columns)
        roster = self.name_roster(runs)
        for member, share in shares.items():
            reply = {"v": 1, "run": share.run, "k": k}
            if member not in columns:
                reply["error"] = f"other-key: this member's key is not that of {counts[key]} others"
            else:
                reply.update(present=present, cols=masks.write_cols(self.team.combine(member, columns)))
            if member in columns and (roster is None or share.roster != roster):
                reply["runs"] = runs
            self.send(self.team.ids[member], reply)

    def name_roster(self, runs):
        """Return the roster's id, or None if an earlier roster had it too, so that a member may hold that one."""
        digest = hashlib.sha256(runs).digest()
        if not self.digests or self.digests[-1] != digest:
            self.digests.append(digest)
        ambiguous = any(old != digest and old[:8] == digest[:8] for old in self.digests)
        return None if ambiguous else masks.roster_id(runs)

    def answer_late_rounds(self):
        """Wake at gather after each tick, for ever."""
        while True:
            time.sleep((self.team.gather - time.time_ns()) % self.team.period / 1e9)
            with self.lock:
                for k in [k for k in self.open if time.time_ns() >= k * self.team.period + self.team.gather]:
                    self.answer(k)


def main(host, port, matrices):
    try:
        team = masks.Team.load(matrices)
    except (OSError, ValueError) as error:
        link.say(error)
        return 2

    def handle(topic, payload):
        if match := re.fullmatch(r"plant/([A-Za-z0-9_-]{1,64})/team/" + re.escape(team.name), topic):
            gatherer.receive(match[1], payload)

    gatherer = Gatherer(team, lambda robot, reply: client.send(f"plant/{robot}/resp", msgpack.packb(reply)))
    client = link.Link(host, port, f"plant/+/team/{team.name}", handle, lambda: link.say("serving the team", team.name))
    client.max_unsent += len(team.ids)  # a round's replies go out together
    client.loop_start()
    return gatherer.answer_late_rounds()


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]) if len(sys.argv) == 4 else __doc__)

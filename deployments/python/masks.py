"""The scheme masks, written from docs/protocol.md. Python's integers are not constant-time."""
import hashlib
import json
import struct

from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes
from cryptography.hazmat.primitives.kdf.hkdf import HKDF

P = 2**127 - 1


def read_json(path):
    """Return a file's object. Read as bytes, it may also be UTF-16, as PowerShell saves it."""
    with open(path, "rb") as file:
        try:
            stored = json.load(file)
        except ValueError:
            stored = None
    if not isinstance(stored, dict) or stored.get("version") != 1:
        raise ValueError(f"{path} is not a JSON object of version 1")
    return stored


def text(s):
    return struct.pack(">Q", len(s)) + s.encode()


def roster_id(runs):
    return hashlib.sha256(runs).digest()[:8]


def read_cols(cols, entries):
    """Return a column, which is a list of (value, tag), or raise ValueError."""
    if not (isinstance(cols, list) and len(cols) == 2 and all(isinstance(c, list) and len(c) == entries for c in cols)):
        raise ValueError(f"cols must be {entries} values and as many tags")
    if not all(isinstance(x, bytes) and len(x) == 16 and int.from_bytes(x, "big") < P for c in cols for x in c):
        raise ValueError("a value or a tag is not 16 bytes below P")
    return [(int.from_bytes(value, "big"), int.from_bytes(tag, "big")) for value, tag in zip(*cols)]


def write_cols(column):
    return [[x.to_bytes(16, "big") for x in part] for part in zip(*column)]


class Team:
    """What members and worker agree on: the key "team" of veriloop check --matrices. It holds nothing secret."""

    def __init__(self, spec):
        self.name, self.period, self.gather = spec["name"], spec["period_ns"], spec["gather_ns"]
        self.values, self.results, self.delta, self.gain_delta = spec["values"], spec["results"], spec["delta"], spec["gain_delta"]
        self.ids = [member["id"] for member in spec["members"]]
        self.blocks = [spec["blocks"][member["block"]] for member in spec["members"]]
        self.split = spec.get("split", False)
        self.effective = spec.get("effective_ns")
        self.digest = bytes.fromhex(spec["digest"])

    @classmethod
    def load(cls, path):
        try:
            team = cls(read_json(path)["team"])
            intact = team.hash() == team.digest
        except (LookupError, TypeError, struct.error):
            raise ValueError(f"{path} has no team: write it with veriloop check SCENARIO --matrices") from None
        if not intact:
            raise ValueError(f"{path} does not have its own digest, so it has been changed")
        return team

    def hash(self):
        data = text("veriloop team 1") + text(self.name)
        data += struct.pack(">4Q2d", len(self.ids), self.period, self.values, self.results, self.delta, self.gain_delta)
        for member, block in zip(self.ids, self.blocks):
            data += text(member) + hashlib.sha256(b"".join(struct.pack(">4q", *term) for term in sorted(block))).digest()
        if self.effective:
            data += struct.pack(">q", self.effective)
        return hashlib.sha256(data).digest()

    def combine(self, member, columns):
        """Return a member's result, given the column of each that is present, by its place."""
        values = [sum(column[0][0] for column in columns.values())] + [0] * self.results
        tags = [sum(column[0][1] for column in columns.values())] + [0] * self.results
        for result, other, entry, weight in self.blocks[member]:
            if other in columns:
                value, tag = columns[other][1 + entry]
                values[1 + result] += weight * value
                tags[1 + result] += weight * tag
        return [(value % P, tag % P) for value, tag in zip(values, tags)]

    def write_present(self, members):
        return sum(1 << i for i in members).to_bytes((len(self.ids) + 7) // 8, "little")

    def read_present(self, present):
        if not isinstance(present, bytes) or len(present) != (len(self.ids) + 7) // 8 or int.from_bytes(present, "little") >> len(self.ids):
            raise ValueError("present is not a bit for each member")
        return [i for i in range(len(self.ids)) if present[i // 8] >> i % 8 & 1]


def number(block):
    return int.from_bytes(block, "big") % 2**127 % P


def centre(x):
    return (x + P // 2) % P - P // 2


def piece(values, slopes, cloud):
    """Return what a cloud of a split team gets. The slopes must be uniform modulo P, and fresh in each round."""
    return [(x + cloud * a) % P for x, a in zip(values, slopes, strict=True)]


def join(block, cloud1, z1, cloud2, z2):
    """Return a member's results from two clouds' pieces of them, or None if those do not fit together."""
    z = [centre((cloud2 * a - cloud1 * b) * pow(cloud2 - cloud1, -1, P)) for a, b in zip(z1, z2)]
    bound = 2**53 * sum(abs(weight) for _, _, _, weight in block)
    return z if all(abs(x) <= bound and abs(x) < 2**120 for x in z) else None


class Member:
    """One run of one member, with one cloud. The run must be 16 fresh random bytes. In a split team, cloud is its number."""

    def __init__(self, team, key, member, run, cloud=None):
        self.team, self.key, self.index, self.run, self.cloud = team, key, team.ids.index(member), run, cloud
        if cloud is not None:
            self.key = self.derive(b"cloud" + bytes([cloud]), 32)
        self.key_id, self.alpha = self.derive(b"id", 8), number(self.derive(b"alpha", 16))
        self.latest, self.runs = -1, None

    def derive(self, info, length):
        return HKDF(hashes.SHA256(), length, self.team.digest, info).derive(self.key)

    def masks(self, member, run, k):
        key = self.derive(b"member" + run + self.team.ids[member].encode(), 32)
        stream = Cipher(algorithms.AES(key), modes.CTR(struct.pack(">QQ", k, 0))).encryptor()
        return [(number(stream.update(bytes(16))), number(stream.update(bytes(16)))) for _ in range(1 + self.team.values)]

    def share(self, k, served, values):
        """Return the message that shares quantised values, or a piece of them, in round k."""
        if k <= self.latest:
            raise ValueError("this round's masks are used up")
        self.latest = k
        entries = zip([int(served), *values], self.masks(self.index, self.run, k), strict=True)
        column = [((x + mask) % P, (self.alpha * x + tag_mask) % P) for x, (mask, tag_mask) in entries]
        share = {"v": 3, "scheme": "masks", "run": self.run, "k": k, "digest": self.team.digest, "key": self.key_id, "cols": write_cols(column)}
        return share if self.runs is None else {**share, "roster": roster_id(self.runs)}

    def open(self, reply):
        """Return the latest round's results, how many were present, and how many served; or raise ValueError."""
        column, present = read_cols(reply.get("cols"), 1 + self.team.results), self.team.read_present(reply.get("present"))
        runs = self.runs if reply.get("runs") is None else reply["runs"]
        if not isinstance(runs, bytes) or len(runs) != 16 * len(self.team.ids):
            raise ValueError("the roster is missing")
        run_of = {i: runs[16 * i:16 * i + 16] for i in present}
        if run_of.get(self.index) != self.run:
            raise ValueError("the result leaves out this member's own share")
        masks = self.team.combine(self.index, {i: self.masks(i, run, self.latest) for i, run in run_of.items()})
        plain = [((value - mask) % P, (tag - tag_mask) % P) for (value, tag), (mask, tag_mask) in zip(column, masks)]
        if sum(tag != self.alpha * value % P for value, tag in plain):
            raise ValueError("a tag does not hold")
        served, *z = (centre(value) for value, _ in plain)
        if not 0 <= served <= len(present) or (self.cloud is None and any(abs(x) >= 2**120 for x in z)):
            raise ValueError("a result is out of range")
        self.runs = runs
        return z, len(present), served

"""Holds the Python member and worker to the vectors. Usage: team_vectors.py REPOSITORY"""
import itertools
import json
import sys
import time

import msgpack

sys.path.insert(0, sys.argv[1] + "/deployments/python")
import cloud_team
import masks

masks.Team.load(sys.argv[1] + "/deployments/vectors/team-digest.json")  # which computes the digest
with open(sys.argv[1] + "/shared/masks/testdata/team-vectors.json", encoding="utf-8") as file:
    vectors = json.load(file)


def message(stored):
    binary = {key: bytes.fromhex(stored[key]) for key in ("run", "digest", "key", "present", "runs") if key in stored}
    return {**stored, **binary, "cols": [[bytes.fromhex(x) for x in part] for part in stored["cols"]]}


ids, shares = vectors["ids"], [message(share) for share in vectors["shares"]]
k, period = shares[0]["k"], 10**9
team = masks.Team({
    "name": "t", "period_ns": period, "gather_ns": period // 2, "values": 2, "results": 2, "delta": 1, "gain_delta": 1, "digest": vectors["digest"],
    "members": [{"id": member, "block": i} for i, member in enumerate(ids)],
    "blocks": [[[e, j, e, weight] for e in range(2) for j, weight in enumerate(row)] for row in vectors["weights"]],
})
members = {}
for name, want, (served, *values) in zip(ids, shares, vectors["values"]):
    members[name] = masks.Member(team, bytes.fromhex(vectors["key"]), name, want["run"])
    assert members[name].share(k, served, values) == want, name
    try:
        members[name].share(k, served, values)
        sys.exit("a mask was used twice")
    except ValueError:
        pass

time.time_ns = lambda: k * period
for case in vectors["replies"]:
    reply = message(case["reply"])
    try:
        z, _, served = members[case["member"]].open(reply)
        got = [str(x) for x in (served, *z)]
    except ValueError:
        got = None
    assert got == case["results"], case["case"]
    if got is not None:
        sent = {}
        worker = cloud_team.Gatherer(team, sent.__setitem__)
        worker.runs = [reply["runs"][i:i + 16] for i in range(0, 16 * len(ids), 16)]
        for i in team.read_present(reply["present"]):
            worker.receive(ids[i], msgpack.packb(shares[i]))
        if not sent:
            worker.answer(k)
        assert sent[case["member"]] == reply, case["case"]
print(len(vectors["replies"]), "replies")

with open(sys.argv[1] + "/shared/masks/testdata/split-vectors.json", encoding="utf-8") as file:
    split = json.load(file)
team.digest = bytes.fromhex(split["digest"])
team.blocks = [[[e, j, e, weight] for e in range(2) for j, weight in enumerate(row)] for row in split["weights"]]
for i, (name, (served, *values)) in enumerate(zip(split["ids"], split["values"])):
    pieces = {}
    for cloud in split["clouds"]:
        want, number = message(cloud["shares"][i]), cloud["number"]
        member = masks.Member(team, bytes.fromhex(split["key"]), name, want["run"], number)
        assert member.share(want["k"], served, masks.piece(values, map(int, split["slopes"][i]), number)) == want, name
        pieces[number] = member.open(message(cloud["replies"][i]))[0]
    for one, other in itertools.permutations(pieces.items(), 2):
        assert [str(x) for x in masks.join(team.blocks[i], *one, *other)] == split["results"][i][1:], name
print(len(split["clouds"]), "clouds")

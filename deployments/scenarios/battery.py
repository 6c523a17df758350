"""A member of a team whose own problem needs a solver: a home plans its battery.

y is the home's demand in each slot, and then a 1 that counts it. u is the verified sum
of those over all homes. The program moves nothing, and never sees a key or a broker.
"""
import json
import os
import sys

LOADS = {"a": [1, 0, 4, 2], "b": [0, 1, 3, 3], "c": [1, 1, 1, 3]}  # kWh in each slot; made up
CAPACITY = 1.0  # kWh; the battery starts empty


def solve(wish):
    """Returns the plan nearest to the wish that neither overfills nor overdraws the battery.

    This is Hildreth's method. Put your own solver here.
    """
    plan, corrections = list(wish), [0.0] * len(wish)
    for _ in range(200):
        for slot, before in enumerate(corrections):
            stored = sum(plan[:slot + 1]) + before * (slot + 1)
            corrections[slot] = (stored - min(max(stored, 0.0), CAPACITY)) / (slot + 1)
            for earlier in range(slot + 1):
                plan[earlier] += before - corrections[slot]
    return plan


def main():
    load = LOADS[os.environ["VERILOOP_ROBOT"]]
    plan = [0.0] * len(load)
    for line in sys.stdin:
        message = json.loads(line)
        if message["op"] == "measure":
            print(json.dumps({"y": [own + p for own, p in zip(load, plan)] + [1]}), flush=True)
        elif message["op"] == "apply":
            *total, homes = message["u"]
            if homes > 0:  # in a miss, u is the safe input 0
                plan = solve([p - demand / homes for p, demand in zip(plan, total)])
        elif message["op"] == "stop":
            return


main()

#!/usr/bin/python3
"""Run fleets in real time on loopback, and print their misses, CPU and memory.

Usage: fleet.py BINARY [CASE]... (as `make soak CASES=…` does)

A case is one of the names in CASES, or ROBOTS,PERIOD_MS,SECONDS[,SCHEME]. With none, all run.
Each but `long` takes about a minute. `worker` and `cluster` need load/ built as BINARY-load.
"""
import csv
import functools
import itertools
import json
import os
import subprocess
import sys
import tempfile
import time

import cases
import servers

SCENARIO = """period: {period}ms
plant: {{type: diffdrive}}
controller: {{type: pi, kp: 4, ki: 0.2}}
reference: {{waypoints: [[0, 0], [20, 10], [40, 0], [60, 10]]}}
crypto: {{scheme: {scheme}}}
"""


def resident_mib(pid):
    with open(f"/proc/{pid}/statm") as statm:
        return int(statm.read().split()[1]) * os.sysconf("SC_PAGESIZE") / 2**20


def missed_at_start(path):
    with open(path, newline="") as rows:
        return sum(1 for _ in itertools.takewhile(lambda row: row["status"] == "missed", csv.DictReader(rows)))


def run(binary, folder, scenario, label, robots, period, seconds):
    """Print how a fleet did, and return the steps that it completed in a second and its CPU ms for each."""
    out = tempfile.mkdtemp(dir=folder)
    with open(f"{out}/stdout", "w") as stdout:
        child = subprocess.Popen([binary, "run", scenario, "--robots", str(robots), "--out", out, "--set", f"duration={seconds}"], stdout=stdout)
    samples, first, last = [], f"{out}/r1.csv", f"{out}/r{robots}.csv"
    began = None
    while child.poll() is None:
        if not began and os.path.exists(first) and os.path.getsize(first) > 200:  # the keys are made
            began = time.monotonic()
        if began and os.path.getsize(last) > 200 and time.monotonic() < began + seconds - 1:  # all robots are running
            samples.append((time.monotonic(), servers.cpu_seconds(child.pid), resident_mib(child.pid)))
        time.sleep(0.5)
    with open(f"{out}/summary.json") as summary:
        results = json.load(summary)["robots"]
    times, cpu, memory = zip(*samples)
    cores = (cpu[-1] - cpu[0]) / (times[-1] - times[0])
    missed, steps = (sum(r[key] for r in results) for key in ("missed", "steps"))
    p50, p99 = (max(r["latency_ms"][key] for r in results) for key in ("p50", "p99"))
    fifths = " ".join(f"{max(memory[i * len(memory) // 5:(i + 1) * len(memory) // 5], default=0):.0f}" for i in range(5))
    rate = steps / seconds
    print(f"{label} at {period} ms for {seconds} s: exit {child.returncode}, missed {missed} of {steps + missed} ({missed / (steps + missed):.2%}), "
          f"{rate:.0f} steps a second, {cores:.2f} cores ({1e3 * cores / rate:.2f} ms a step), worst robot's latency p50 {p50:.1f} p99 {p99:.1f} ms, "
          f"peak MiB in each fifth {fifths}", flush=True)
    if missed:
        leading = [missed_at_start(f"{out}/{r['id']}.csv") for r in results]
        print(f"  {sum(leading)} of those came before a robot's first step, at most {max(leading)} for each; after it, {(missed - sum(leading)) / (steps + missed):.3%}")
    return rate, 1e3 * cores / rate


def paper(binary, folder, robots, period, seconds, scheme="paillier"):
    with open(f"{folder}/s.yaml", "w") as scenario:
        scenario.write(SCENARIO.format(period=period, scheme=scheme))
    return run(binary, folder, scenario.name, f"{robots} robots under {scheme}", robots, period, seconds)


def quadruped(binary, folder):
    run(binary, folder, cases.policy(folder), "a quadruped's policy", 1, 20, 60)


def team(binary, folder):
    run(binary, folder, cases.team(folder), "a team of 1000", 1000, 250, 60)


def planners(binary, folder):
    run(binary, folder, cases.planners(folder), "a team of 1000 with 96 values", 1000, 250, 60)


def crowd(binary, folder):
    run(binary, folder, cases.team(folder, period=1), "a team of 4000", 4000, 1000, 60)


def split(binary, folder):
    run(binary, folder, cases.team(folder, crypto={"split": True}, clouds=3), "a team of 300 split among three clouds", 300, 250, 60)


def overload(binary, folder):
    """Find the most steps a second that `run` completes, and then ask it for twice as many."""
    def play(robots, seconds):
        return paper(binary, folder, min(round(robots), 1000), 100, seconds, "bgv")

    robots = len(os.sched_getaffinity(0)) * 100 / play(150, 8)[1]  # too few, as a step costs less under load
    peak = max(play(robots * times, 12)[0] for times in (1, 1.25))
    print(f"asked for twice its peak, run completes {play(2 * peak * 0.1, 15)[0] / peak:.0%} of that")


def papers(robots, period, seconds, scheme="paillier"):
    return functools.partial(paper, robots=robots, period=period, seconds=seconds, scheme=scheme)


CASES = {
    "quick-loop": papers(1, 10, 60), "paillier-10": papers(10, 150, 60), "paillier-50": papers(50, 150, 60), "paillier-100": papers(100, 150, 60),
    "bgv-150": papers(150, 150, 60, "bgv"), "bgv-250": papers(250, 150, 60, "bgv"), "bgv-300": papers(300, 150, 60, "bgv"),
    "quadruped": quadruped, "team": team, "team-96": planners, "team-4000": crowd, "split": split,
    "overload": overload, "worker": servers.worker, "cluster": servers.cluster, "long": papers(20, 150, 600),
}


def parse(case):
    if case in CASES:
        return CASES[case]
    words = case.split(",")
    if len(words) not in (3, 4) or not all(word.isdigit() for word in words[:3]):
        sys.exit(f"no case is named {case}: give one of {', '.join(CASES)}, or ROBOTS,PERIOD_MS,SECONDS[,SCHEME]")
    return papers(*map(int, words[:3]), *words[3:])


if __name__ == "__main__":
    for plan in [parse(case) for case in sys.argv[2:] or CASES]:
        with tempfile.TemporaryDirectory() as scratch:
            plan(sys.argv[1], scratch)

#!/usr/bin/python3
"""Run fleets in real time on loopback, and print their misses, CPU and memory.

Usage: fleet.py BINARY [CASE]... (as `make soak CASES=…` does)

A case is one of the names in CASES, or ROBOTS,PERIOD_MS,SECONDS[,SCHEME]. With none, all run.
"""
import json
import os
import subprocess
import sys
import tempfile
import time

CASES = {
    "quick-loop": "1,10,60", "paillier-10": "10,150,60", "paillier-50": "50,150,60", "paillier-100": "100,150,60",
    "bgv-150": "150,150,60,bgv", "long": "20,150,600",
}
SCENARIO = """period: {period}ms
plant: {{type: diffdrive}}
controller: {{type: pi, kp: 4, ki: 0.2}}
reference: {{waypoints: [[0, 0], [20, 10], [40, 0], [60, 10]]}}
crypto: {{scheme: {scheme}}}
"""


def sample(pid):
    """Return a process's CPU seconds and resident MiB."""
    with open(f"/proc/{pid}/stat") as stat:
        fields = stat.read().rsplit(")", 1)[1].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK"), int(fields[21]) * os.sysconf("SC_PAGESIZE") / 2**20


def run(binary, folder, robots, period, seconds, scheme="paillier"):
    with open(f"{folder}/s.yaml", "w") as scenario:
        scenario.write(SCENARIO.format(period=period, scheme=scheme))
    with open(f"{folder}/stdout", "w") as stdout:
        child = subprocess.Popen([binary, "run", scenario.name, "--robots", str(robots), "--out", folder,
                                  "--steps", str(seconds * 1000 // period)], stdout=stdout)
    samples = []
    while child.poll() is None:
        if os.path.exists(f"{folder}/r1.csv") and os.path.getsize(f"{folder}/r1.csv") > 200:  # the keys are made
            samples.append(sample(child.pid))
        time.sleep(1)
    with open(f"{folder}/summary.json") as summary:
        results = json.load(summary)["robots"]
    cpu, memory = zip(*samples[:seconds - 1])
    cores = (cpu[-1] - cpu[0]) / (len(cpu) - 1)
    missed, steps = (sum(r[key] for r in results) for key in ("missed", "steps"))
    p50, p99 = (max(r["latency_ms"][key] for r in results) for key in ("p50", "p99"))
    fifths = " ".join(f"{max(memory[i * len(memory) // 5:(i + 1) * len(memory) // 5]):.0f}" for i in range(5))
    print(f"{robots} robots under {scheme} at {period} ms for {seconds} s: exit {child.returncode}, missed {missed} of {steps + missed}, "
          f"{cores:.2f} cores ({cores * period / robots:.1f} ms a step), worst robot's latency p50 {p50:.1f} p99 {p99:.1f} ms, "
          f"peak MiB in each fifth {fifths}", flush=True)


def parse(case):
    words = CASES.get(case, case).split(",")
    if len(words) not in (3, 4) or not all(word.isdigit() for word in words[:3]):
        sys.exit(f"no case is named {case}: give one of {', '.join(CASES)}, or ROBOTS,PERIOD_MS,SECONDS[,SCHEME]")
    return [*map(int, words[:3]), *words[3:]]


if __name__ == "__main__":
    for plan in [parse(case) for case in sys.argv[2:] or CASES]:
        with tempfile.TemporaryDirectory() as folder:
            run(sys.argv[1], folder, *plan)

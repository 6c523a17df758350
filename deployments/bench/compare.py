#!/usr/bin/python3
"""Time Veriloop beside the paper's stack (baseline.py), and print the ratios.

Usage: compare.py BINARY... (as `make bench` does). All measurements take turns
over several rounds, and each ratio is the median of the rounds' own ratios, so
that a machine whose speed drifts treats both sides alike.
"""
import json
import os
import statistics
import subprocess
import sys
import tempfile

import baseline

ROUNDS = int(os.environ.get("ROUNDS", "5"))
FIGURES = (  # label, our key, the baseline's key
    ("CPU of the whole `run --fast` process a step", "process", "step_ms"),
    ("the cloud's share of a step", "cloud", "cloud_ms"),
    ("measurement to actuation at 150 ms, median", "latency", "step_ms"),
    ("a whole step without MQTT, pads included", "step", "step_ms"),
)


def run(binary, *args):
    """Return a command's JSON and its resource usage."""
    child = subprocess.Popen([binary, *args, "--json"], stdout=subprocess.PIPE)
    output = child.stdout.read()
    _, status, usage = os.wait4(child.pid, 0)
    if status != 0:
        sys.exit(f"{binary} {args[0]} failed")
    return json.loads(output), usage


def measure(binary):
    with tempfile.TemporaryDirectory() as out:
        fast, usage = run(binary, "run", "--fast", "--out", f"{out}/fast")
        paced, _ = run(binary, "run", "--steps", "30", "--out", f"{out}/paced")
    bench, _ = run(binary, "bench", "--key-bits", "2048", "--time", "500ms")
    stages = bench["keys"][0]
    return {
        "kernel": bench["kernel"],
        "process": 1e3 * (usage.ru_utime + usage.ru_stime) / fast["robots"][0]["steps"],
        "cloud": stages["cloud_ms"],
        "latency": paced["robots"][0]["latency_ms"]["p50"],
        "step": stages["step_ms"],
        "fingerprint": 100 * stages["fingerprint_ms"] / stages["step_ms"],
        "memory": usage.ru_maxrss / 1024,
    }


def main():
    rounds = {binary: [] for binary in sys.argv[1:]}
    for i in range(ROUNDS):
        print(f"round {i + 1}/{ROUNDS}", file=sys.stderr)
        for binary, results in rounds.items():
            results.append((baseline.measure(2048, 5), measure(binary)))
    for results in rounds.values():
        def median(value):
            return statistics.median(value(theirs, ours) for theirs, ours in results)

        print(f"\n{'kernel ' + results[0][1]['kernel']:46}{'ours, ms':>10}{'baseline':>10}{'ratio':>8}  range")
        for label, key, base in FIGURES:
            ratios = [theirs[base] / ours[key] for theirs, ours in results]
            print(f"{label:46}{median(lambda t, o: o[key]):10.2f}{median(lambda t, o: t[base]):10.1f}"
                  f"{statistics.median(ratios):7.0f}×  {min(ratios):.0f}–{max(ratios):.0f}")
        print(f"the fingerprint is {median(lambda t, o: o['fingerprint']):.2f}% of a step; "
              f"the process peaks at {median(lambda t, o: o['memory']):.0f} MiB")


if __name__ == "__main__":
    main()

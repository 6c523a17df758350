#!/usr/bin/python3
"""Time Veriloop beside the paper's stack (baseline.py), and print the ratios.

Usage: compare.py BINARY... (as `make bench` does). Each binary is timed under
Paillier, and the last under bgv and with a team too. All measurements take turns
over several rounds, and each ratio is the median of the rounds' own ratios, so
that a machine whose speed drifts treats both sides alike.

The variable CASES may pick some of: paillier paper dense mpc policy team planners
gateway spare split world.
"""
import json
import os
import statistics
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor

import baseline
import cases
import servers

ROUNDS = int(os.environ.get("ROUNDS", "5"))
FIGURES = (  # label, our key, the baseline's key
    ("CPU of the whole `run --fast` process a step", "process", "step_ms"),
    ("the cloud's share of a step", "cloud", "cloud_ms"),
    ("tick to actuation at 150 ms, median", "latency", "step_ms"),
    ("a whole step without MQTT, pads included", "step", "step_ms"),
)
LAWS = (  # label, scenario, steps, the least ratio that it must reach
    ("the paper's law, one decoy", cases.paper, 2000, 350),
    ("a dense 64×64 law, one decoy", cases.dense, 1000, 80),
    ("MPC of a pendulum, 10 stages, one decoy", cases.mpc, 200, 15),
    ("a quadruped's policy, 190,000 weights", cases.policy, 200, 12),
    ("a member of a team of 1000", cases.team, 200, 2500),
    ("the same with 96 values", cases.planners, 200, 1200),
)


def run(binary, *args):
    """Return a command's JSON and its resource usage."""
    child = subprocess.Popen([binary, *args, "--json"], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)
    output = child.stdout.read()
    _, status, usage = os.wait4(child.pid, 0)
    if status != 0:
        sys.exit(f"this failed: {binary} {' '.join(args)}")
    return json.loads(output), usage


def drive(binary, *args, command="run"):
    """Return the summary of a run's first robot, with the process's CPU ms for each robot's step, and its peak MiB."""
    with tempfile.TemporaryDirectory() as out:
        summary, usage = run(binary, command, *args, "--out", out)
    steps = sum(robot["steps"] for robot in summary["robots"])
    return {**summary["robots"][0], "process": 1e3 * (usage.ru_utime + usage.ru_stime) / steps, "memory": usage.ru_maxrss / 1024}


def measure(binary):
    fast, paced = drive(binary, "--fast"), drive(binary, "--steps", "30")
    bench, _ = run(binary, "bench", "--key-bits", "2048", "--time", "500ms")
    stages = bench["keys"][0]
    return {
        "kernel": bench["kernel"],
        "process": fast["process"],
        "cloud": stages["cloud_ms"],
        "latency": paced["latency_ms"]["p50"],
        "step": stages["step_ms"],
        "fingerprint": 100 * stages["fingerprint_ms"] / stages["step_ms"],
        "memory": fast["memory"],
    }


def start_clouds(site, count, *scenario):
    """Return the addresses of so many brokers, each with a worker."""
    urls = [f"tcp://127.0.0.1:{port}" for port in servers.free_ports(count)]
    for i, url in enumerate(urls):
        site.start(f"broker{i}", "listening", site.binary, "broker", "--listen", url)
        site.start(f"cloud{i}", "connected", site.binary, "cloud", *scenario, "--broker", url)
    return urls


def spares(binary, folder):
    """Return the CPU ms a step of a robot's own process in real time, with one cloud and with two."""
    with servers.Site(binary, folder) as site:
        urls = start_clouds(site, 2)
        robot = (cases.paper(folder), "--set", "period=0.01", "--steps", "400", "--broker", urls[0])
        return [drive(binary, *robot, *more, command="robot")["process"] for more in ((), ("--spare", urls[1]))]


def split(binary, folder):
    """Return the CPU ms a step of a member's own process in real time, with one cloud and split among three."""
    scenario, key = cases.team(folder, members=3, period=0.02, duration=6), os.path.join(tempfile.mkdtemp(dir=folder), "team.json")
    subprocess.run([binary, "keygen", "--team", key], check=True, capture_output=True)
    with servers.Site(binary, folder) as site, ThreadPoolExecutor(3) as pool:
        urls = start_clouds(site, 3, scenario)

        def play(*more):
            flags = scenario, "--team-key", key, "--broker", urls[0], *more
            members = pool.map(lambda member: drive(binary, *flags, "--id", member, command="robot"), ("r1", "r2", "r3"))
            return statistics.mean(member["process"] for member in members)

        return play(), play("--set", "crypto.split=true", "--spare", urls[1], "--spare", urls[2])


def gateway(binary, scenario):
    """Return the ms for which a member that shares its work with no other masks and verifies."""
    stages = run(binary, "bench", scenario, "--time", "2s")[0]["keys"][0]
    return stages["encrypt_ms"] + stages["verify_ms"]


def world(binary, folder):
    """Return the CPU ms for a member's step with plants apart, and as one world."""
    return [drive(binary, write(folder), "--fast", "--steps", "100")["process"] for write in (cases.lags, cases.world)]


def heading(title):
    print(f"\n{title:46}{'ours, ms':>10}{'baseline':>10}{'ratio':>8}  range")


def row(label, pairs, note=""):
    """Print the medians of the rounds' pairs of our time and the baseline's."""
    ours, theirs = zip(*pairs)
    ratios = [t / o for o, t in pairs]
    print(f"{label:46}{statistics.median(ours):10.3f}{statistics.median(theirs):10.1f}"
          f"{statistics.median(ratios):7.0f}×  {min(ratios):.0f}–{max(ratios):.0f}{note}")


def report_paillier(results):
    heading("Paillier, kernel " + results[0][1]["kernel"])
    for label, key, base in FIGURES:
        row(label, [(ours[key], theirs[base]) for theirs, ours in results])
    print(f"the fingerprint is {statistics.median(ours['fingerprint'] for _, ours in results):.2f}% of a step; "
          f"the process peaks at {statistics.median(ours['memory'] for _, ours in results):.0f} MiB")


def report_spares(rounds):
    alone, both = (statistics.median(times) for times in zip(*rounds))
    shares = [(two - one) / one for one, two in rounds]
    print(f"\na robot's own process under bgv takes {alone:.2f} ms a step with one cloud, and {both:.2f} with a spare: "
          f"the spare costs {statistics.median(shares):.0%} of the first ({min(shares):.0%}–{max(shares):.0%}); target at most 100%")


def report_ratio(sentence, target, rounds):
    """Print the rounds' two times in the sentence, and the ratio of the second to the first."""
    ratios = [second / first for first, second in rounds]
    print("\n" + sentence.format(*(statistics.median(times) for times in zip(*rounds))) +
          f": {statistics.median(ratios):.2f} times as much ({min(ratios):.2f}–{max(ratios):.2f}); target at most {target}")


def report_split(rounds):
    report_ratio("a member's own process takes {:.2f} ms a step with one cloud, and {:.2f} split among three", 3, rounds)


def report_world(rounds):
    report_ratio("a member of a team of 1000 takes {:.3f} ms a step with its own plant, and {:.3f} as part of a world", 2, rounds)


def report_gateway(rounds):
    one, many = (statistics.median(times) for times in zip(*rounds))
    print(f"\na member by itself in a team of 1000 masks and verifies for {one:.3f} ms a step with one value, and {many:.3f} with 96")


def report_laws(laws, rounds):
    heading("bgv and masks: CPU of the whole process a step")
    for i, (label, _, _, target) in enumerate(laws):
        memory = statistics.median(runs[i]["memory"] for _, runs in rounds)
        row(label, [(runs[i]["process"], theirs["step_ms"]) for theirs, runs in rounds], f"; target {target}×; {memory:.0f} MiB")


def main(binaries, folder):
    names = ["paillier", *(write.__name__ for _, write, _, _ in LAWS), "gateway", "spare", "split", "world"]
    chosen = os.environ.get("CASES", "").split() or names
    if not set(chosen) <= set(names):
        sys.exit(f"CASES takes some of: {' '.join(names)}")
    laws = [law for law in LAWS if law[1].__name__ in chosen]
    paillier = {binary: [] for binary in binaries if "paillier" in chosen}
    others = {  # how each is measured, and how its rounds are reported
        "gateway": (lambda binary, folder: [gateway(binary, write(folder)) for write in (cases.team, cases.planners)], report_gateway),
        "spare": (spares, report_spares), "split": (split, report_split), "world": (world, report_world),
    }
    timed, measured = [], {name: [] for name in others if name in chosen}
    plans = [(write(folder), "--fast", "--steps", str(steps)) for _, write, steps, _ in laws]
    for i in range(ROUNDS):
        print(f"round {i + 1}/{ROUNDS}", file=sys.stderr)
        for binary, results in paillier.items():
            results.append((baseline.measure(2048, 5), measure(binary)))
        if plans:
            timed.append((baseline.measure(2048, 5), [drive(binaries[-1], *plan) for plan in plans]))
        for name, rounds in measured.items():
            rounds.append(others[name][0](binaries[-1], folder))
    for results in paillier.values():
        report_paillier(results)
    if plans:
        report_laws(laws, timed)
    for name, rounds in measured.items():
        others[name][1](rounds)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scenarios:
        main(sys.argv[1:], scenarios)

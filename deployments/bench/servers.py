"""Cases of fleet.py in which brokers and workers are processes of their own, and the program in load/ plays the robots."""
import contextlib
import json
import os
import shutil
import socket
import subprocess
import time


def cpu_seconds(pid):
    with open(f"/proc/{pid}/stat") as stat:
        fields = stat.read().rsplit(")", 1)[1].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def free_ports(n):
    with contextlib.ExitStack() as stack:
        return [stack.enter_context(socket.create_server(("127.0.0.1", 0))).getsockname()[1] for _ in range(n)]


def on_core(core):
    """Return what keeps a child to the first or the last core."""
    return lambda: os.sched_setaffinity(0, {sorted(os.sched_getaffinity(0))[core]})


class Site(contextlib.ExitStack):
    """Processes that end with the case."""

    def __init__(self, binary, folder):
        super().__init__()
        self.binary, self.folder = os.path.abspath(binary), folder

    def start(self, name, ready, *command, **options):
        """Start a process, and return it once its log has the text ready."""
        with open(f"{self.folder}/{name}.log", "w") as log:
            child = subprocess.Popen(command, stderr=log, **options)
        self.callback(child.wait)
        self.callback(child.kill)
        for _ in range(600):
            if ready in self.log(name):
                return child
            time.sleep(0.1)
        raise SystemExit(f"{name} did not start:\n{self.log(name)}")

    def log(self, name):
        with open(f"{self.folder}/{name}.log") as log:
            return log.read()

    def load(self, watched, seconds, *flags, **options):
        """Return the load's summary, and for each list of processes its CPU ms for an answered request."""
        child = self.start("load", "connected", self.binary + "-load", f"-time={seconds}s", *flags, stdout=subprocess.PIPE, **options)
        time.sleep(3)  # its warm-up
        before = [sum(cpu_seconds(p.pid) for p in group) for group in watched]
        time.sleep(seconds)
        after = [sum(cpu_seconds(p.pid) for p in group) for group in watched]
        result = json.load(child.stdout)
        return result, [1e3 * (a - b) / seconds / max(result["answered"], 1) for a, b in zip(after, before)]


def describe(result):
    return (f"{result['answered']:.0f} of {result['asked']:.0f} requests a second answered in time ({result['worst']:.0%} for the worst robot), "
            f"{result['repeated']} twice, p50 {result['p50_ms']:.1f} p99 {result['p99_ms']:.1f} ms")


def worker(binary, folder):
    """Load a worker that has one core, up to twice what it can do. The broker and the robots have another."""
    with Site(binary, folder) as site:
        url = f"tcp://127.0.0.1:{free_ports(1)[0]}"
        broker = site.start("broker", "listening", site.binary, "broker", "--listen", url, preexec_fn=on_core(-1))
        cloud = site.start("cloud", "connected", site.binary, "cloud", "paper", "--broker", url, preexec_fn=on_core(0))

        def play(robots, scheme, bits=2048):
            flags = f"-broker={url}", f"-robots={robots}", f"-scheme={scheme}", f"-key-bits={bits}"
            result, (at_broker, at_worker) = site.load([[broker], [cloud]], 6, *flags, preexec_fn=on_core(-1))
            print(f"a worker on one core, {robots} robots under {scheme}{f' at {bits} bits' if scheme == 'paillier' else ''}: {describe(result)}; "
                  f"CPU a request: broker {at_broker:.3f} ms, worker {at_worker:.3f} ms", flush=True)
            return result["answered"], at_worker

        play(150, "bgv")
        play(100, "paillier")
        # With the longest keys, the worker is the first to have too much to do.
        robots = 150 / play(20, "paillier", 4096)[1]
        peak = play(round(1.1 * robots), "paillier", 4096)[0]
        share = play(round(2 * peak * 0.15), "paillier", 4096)[0] / peak
        print(f"asked for twice its peak, it answers {share:.0%} of that; it says that it is overloaded: {'overloaded' in site.log('cloud')}")


def cluster(binary, folder):
    """Three NATS nodes and three workers, as provision configures them but on loopback."""
    nats = os.environ.get("NATS") or shutil.which("nats-server", path=os.environ["PATH"] + ":/usr/sbin")
    if not nats:
        raise SystemExit("this case needs nats-server")
    fleet, plans = f"{folder}/fleet", (("paillier", 150), ("bgv", 50))
    robots = ",".join(f"r{i + 1}" for i in range(max(n for _, n in plans)))
    with Site(binary, folder) as site:
        subprocess.run([site.binary, "provision", fleet, "--cluster", "127.0.0.1,n2,n3", "--add", "load", "--gateway-for", robots],
                       check=True, stdout=subprocess.DEVNULL)
        with open(f"{fleet}/broker/nats.conf") as file:
            shipped = file.read()
        ports = free_ports(9)
        native, mqtt, routes = ports[:3], ports[3:6], ports[6:]
        for host, port in zip(("127.0.0.1", "n2", "n3"), routes):
            shipped = shipped.replace(f"//{host}:6222", f"//127.0.0.1:{port}")
        nodes = []
        for i in range(3):
            config = shipped.replace('http: "127.0.0.1:8222"', "").replace('"jetstream"', f'"jetstream{i}"')
            for default, port in ((4222, native[i]), (8883, mqtt[i]), (6222, routes[i])):
                config = config.replace(f"port: {default}", f'listen: "127.0.0.1:{port}"')
            with open(f"{fleet}/broker/{i}.conf", "w") as file:
                file.write(config)
            nodes.append(site.start(f"n{i}", "Server is ready", nats, "-c", f"{i}.conf", "-n", f"n{i}", cwd=f"{fleet}/broker"))
        workers = [site.start(f"cloud{port}", "connected", site.binary, "cloud", "paper", "--broker", f"nats://127.0.0.1:{port}",
                              "--credentials", f"{fleet}/clients/cloud") for port in native]
        for scheme, n in plans:
            result, (at_nodes, at_workers) = site.load(
                [nodes, workers], 15, "-broker=" + ",".join(f"ssl://127.0.0.1:{port}" for port in mqtt),
                f"-credentials={fleet}/clients/load", "-username=load", f"-scheme={scheme}", f"-robots={n}")
            print(f"three NATS nodes with TLS, {n} robots under {scheme}: {describe(result)}; "
                  f"CPU a request: nodes {at_nodes:.3f} ms, workers {at_workers:.3f} ms", flush=True)

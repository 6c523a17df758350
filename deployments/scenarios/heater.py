"""An exec plant: a block of metal with a heater. It reads and writes JSON lines.

Copy it for a driver of your own. However it ends, it switches the heater off first:
on "stop", at the end of its input, on a signal, on an error, and when the robot
falls silent with the heater on.
"""
import json
import os
import queue
import signal
import sys
import threading

PERIOD = float(os.environ["VERILOOP_PERIOD"])
SAFE_WATTS = json.loads(os.environ["VERILOOP_SAFE_INPUT"])[0]
DEAD_MAN = 0.5 + 3 * PERIOD  # seconds; a living robot sends something every period


class Heater:
    """Put your hardware here. This one is simulated, a period for each input."""

    celsius = 20.0

    def apply(self, watts):
        self.celsius += PERIOD * (min(max(watts, 0.0), 100.0) - (self.celsius - 20.0)) / 2.0

    def off(self):
        self.apply(SAFE_WATTS)


def read(lines):
    for line in open(0, "rb", buffering=0):
        lines.put(line)
    lines.put(None)


def serve(heater, lines):
    """Returns None after an orderly stop, and otherwise what went wrong."""
    patience = None  # the robot may wait long for its link before the first input
    while True:
        try:
            line = lines.get(timeout=patience)
        except queue.Empty:  # ending here keeps a robot that wakes from going on
            return f"no word from the robot for {DEAD_MAN:g} s"
        message = json.loads(line) if line else {"op": "stop"}
        if message["op"] == "measure":
            print(json.dumps({"y": [heater.celsius]}), flush=True)  # flush, or the robot waits in vain
        elif message["op"] == "apply":
            heater.apply(message["u"][0])
            patience = DEAD_MAN
        elif message["op"] == "stop":
            return None


def main():
    heater, lines = Heater(), queue.SimpleQueue()
    # By default SIGTERM ends Python without running "finally", and SIGTERM is what comes
    # if the robot is killed. This handler raises nothing, so it cannot cut the stop short.
    for name in ("SIGTERM", "SIGINT", "SIGHUP"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), lambda *_: lines.put(None))
    threading.Thread(target=read, args=(lines,), daemon=True).start()
    try:
        fault = serve(heater, lines)
    finally:
        heater.off()  # before any message: with the robot gone, printing fails
        print("heater off", file=sys.stderr)
    sys.exit(fault)  # status 0 tells the robot that the machine is safe


main()

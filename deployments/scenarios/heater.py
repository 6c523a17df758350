"""An exec plant: a block of metal with a heater. It reads and writes JSON lines."""
import json
import os
import sys

PERIOD = float(os.environ["VERILOOP_PERIOD"])
celsius = 20.0

try:
    for line in sys.stdin:
        message = json.loads(line)
        if message["op"] == "measure":
            print(json.dumps({"y": [celsius]}), flush=True)  # flush, or the robot waits in vain
        elif message["op"] == "apply":
            watts = min(max(message["u"][0], 0.0), 100.0)
            celsius += PERIOD * (watts - (celsius - 20.0)) / 2.0
        elif message["op"] == "stop":
            break
finally:  # a real driver makes its machine safe here, however the loop ends
    print("heater off", file=sys.stderr)

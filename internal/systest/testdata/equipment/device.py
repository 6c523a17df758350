"""A process that follows its input with a lag, behind pymodbus or an MQTT broker.

Usage: device.py tcp PORT | rtu SERIAL-PORT | mqtt PORT, and then a file.

The file is its front panel, a JSON object that a test rewrites: r, manual, valve (where
it starts, and where the operator holds it), and reading (text that replaces y). It prints
a line of JSON at each tick, and for each input that is written to it.
"""
import asyncio
import json
import struct
import sys
import time

TICK, LAG = 0.02, 0.3  # seconds


class Process:
    def __init__(self, path):
        self.path, self.beat = path, 0
        self.look()
        self.valve = self.y = self.panel["valve"]

    def look(self):
        with open(self.path) as f:
            self.panel = json.load(f)

    def reading(self):
        return float(self.panel.get("reading") or self.y)

    def command(self, u):
        """Obeys even in manual, so that a write which should not come does harm."""
        self.valve = u
        self.say(u=u)

    def say(self, **more):
        line = {"time": time.time(), "y": self.y, "beat": self.beat, "manual": self.panel["manual"], **more}
        sys.stdout.write(json.dumps(line) + "\n")
        sys.stdout.flush()

    async def run(self, show):
        while True:
            self.look()
            if self.panel["manual"]:
                self.valve = self.panel["valve"]
            self.y += (self.valve - self.y) * TICK / LAG
            show()
            self.say()
            await asyncio.sleep(TICK)


async def modbus(p, kind, where):
    from pymodbus.datastore import ModbusSequentialDataBlock, ModbusServerContext, ModbusSlaveContext
    from pymodbus.framer.rtu_framer import ModbusRtuFramer
    from pymodbus.server.async_io import ModbusSerialServer, ModbusTcpServer

    class Holding(ModbusSequentialDataBlock):
        def setValues(self, address, values):
            super().setValues(address, values)
            if address == 0:
                p.command(values[0] / 100)
            elif address == 5:
                p.beat = values[0]

    holding, inputs, coils = Holding(0, [0] * 8), ModbusSequentialDataBlock(0, [0] * 12), ModbusSequentialDataBlock(0, [False])

    def show():
        holding.values[2:4] = round(p.valve * 100), round(p.panel["r"] * 10)
        inputs.values[11], inputs.values[10] = struct.unpack(">HH", struct.pack(">f", p.reading()))  # cdab
        coils.values[0] = p.panel["manual"]

    show()
    context = ModbusServerContext({7: ModbusSlaveContext(hr=holding, ir=inputs, co=coils, zero_mode=True)}, single=False)
    if kind == "rtu":
        await ModbusSerialServer(context, ModbusRtuFramer, port=where, baudrate=115200).start()
    else:
        server = ModbusTcpServer(context, address=("127.0.0.1", int(where)), allow_reuse_address=True)
        serving = asyncio.create_task(server.serve_forever())  # noqa: F841 (a task needs a reference)
        await server.serving
    await p.run(show)


async def mqtt(p, port):
    from paho.mqtt.client import Client

    def receive(_client, _data, message):
        if message.topic == "cmnd/beat":
            p.beat = int(message.payload)
        else:
            p.command(json.loads(message.payload)["valve"]["percent"])

    client, shown = Client(), {}
    client.on_message = receive
    client.connect("127.0.0.1", int(port))
    client.subscribe("cmnd/+")

    def show():
        for topic, value in (("panel/r", p.panel["r"]), ("panel/manual", "ON" if p.panel["manual"] else "OFF")):
            if shown.get(topic) != value:  # only when it changes
                client.publish(topic, value, retain=True)
                shown[topic] = value
        client.publish("tele", json.dumps({"sensor": {"t": p.reading()}, "valve": p.valve}))
        for _ in range(8):
            client.loop(0)

    await p.run(show)


kind, where, panel = sys.argv[1:]
process = Process(panel)
asyncio.run(mqtt(process, where) if kind == "mqtt" else modbus(process, kind, where))

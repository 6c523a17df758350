"""pymodbus behind a plain serial bridge, with 64-bit values in every order of bytes.

Usage: wide.py PORT

Twelve input registers from 12·n hold a uint64, an int64 and a float64 in the nth order.
The holding registers are laid out alike. After each write it prints all that they hold.
"""
import asyncio
import sys

from pymodbus.constants import Endian
from pymodbus.datastore import ModbusSequentialDataBlock, ModbusServerContext, ModbusSlaveContext
from pymodbus.framer.rtu_framer import ModbusRtuFramer
from pymodbus.payload import BinaryPayloadBuilder, BinaryPayloadDecoder
from pymodbus.server.async_io import ModbusTcpServer

# abcd, cdab, badc and dcba
ORDERS = [{"byteorder": b, "wordorder": w} for b in (Endian.Big, Endian.Little) for w in (Endian.Big, Endian.Little)]


class Holding(ModbusSequentialDataBlock):
    def setValues(self, address, values):
        super().setValues(address, values)
        held = []
        for n, order in enumerate(ORDERS):
            decoder = BinaryPayloadDecoder.fromRegisters(self.values[12 * n:12 * n + 12], **order)
            held += [decoder.decode_64bit_uint(), decoder.decode_64bit_int(), decoder.decode_64bit_float()]
        print(*held, flush=True)


def inputs():
    registers = []
    for order in ORDERS:
        builder = BinaryPayloadBuilder(**order)
        builder.add_64bit_uint(5_000_000_001)
        builder.add_64bit_int(-6_000_000_002)
        builder.add_64bit_float(21.37)
        registers += builder.to_registers()
    return ModbusSequentialDataBlock(0, registers)


async def main():
    device = ModbusSlaveContext(hr=Holding(0, [0] * 48), ir=inputs(), zero_mode=True)
    server = ModbusTcpServer(ModbusServerContext({7: device}, single=False), ModbusRtuFramer, address=("127.0.0.1", int(sys.argv[1])))
    serving = asyncio.create_task(server.serve_forever())
    await server.serving
    print("serving", file=sys.stderr, flush=True)
    await serving


asyncio.run(main())

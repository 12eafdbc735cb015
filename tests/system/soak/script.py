"""A port's script that fails now and then, and the client that holds its registers against what it wrote."""

import asyncio
import struct
from collections.abc import Callable

from .ledger import Ledger
from .peers import PATIENCE_S, Pty, mbap_frame

UNIT = 31

# It copies each write to register 1, echoes its line, and keeps asking a TCP device for a value that it knows.
TEXT = r"""
local faults = {function() error("a planned failure") end, function() while true do end end,
                function() return ("x"):rep(1 << 30) end}
local writes = 0
function on_write(address, values)
  writes = writes + 1
  if writes == 20 then faults[values[1] % 3 + 1]() end
  registers.set(1, values[1])
end
function on_data(bytes) port.write(bytes) end
local function ask()
  request("SELF.1.11.0.0", "\3\0\2\0\1", function(reply, problem)
    if not problem and reply ~= "\3\2\11\2" then registers.set(2, 1) end
    after(5, ask)
  end)
end
ask()
"""


async def poll_script(ledger: Ledger, port: int, line: Pty, running: Callable[[], bool]) -> None:
    reader, writer = await asyncio.open_connection("127.0.0.1", port)

    async def transact(pdu: bytes) -> bytes:
        writer.write(mbap_frame(1, UNIT, pdu))
        head = await asyncio.wait_for(reader.readexactly(7), PATIENCE_S)
        reply = await reader.readexactly(head[5] - 1)
        ledger.answers[UNIT, reply[1] if reply[0] & 0x80 else 0] += 1
        return reply

    number, possible = 0, {0}  # 0 is a script that has started again
    while running():
        number = number % 65535 + 1
        write = struct.pack(">BHH", 6, 0, number)
        line.write(b"noise")
        outcome = await transact(write)
        if outcome == write:
            possible = {0, number}
        elif outcome == b"\x86\x0b":
            possible.add(number)
        elif outcome != b"\x86\x0a":
            ledger.breaches.append(f"the script answered {write.hex()} with {outcome.hex()}")
        reply = await transact(struct.pack(">BHH", 3, 1, 2))
        if reply not in [b"\x83\x0a", b"\x83\x0b", *(struct.pack(">BBHH", 3, 4, value, 0) for value in possible)]:
            ledger.breaches.append(f"after the write of {number}, the script's registers read {reply.hex()}")
        await asyncio.sleep(0.002)
    writer.close()

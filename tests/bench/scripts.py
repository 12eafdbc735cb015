"""The rows that measure what a script that runs away costs the other clients."""

import time
from collections.abc import Iterator

from bursts import longest_wait_ms
from harness import proxy
from harness.instruments import Instrument
from report import Figure, Result
from rig import Rig

# Each misbehaves from the first byte on its line. The requests go to the device that the other client polls.
RUNAWAYS = {
    "loops": "function on_data() while true do pcall(string.find, ('a'):rep(99), ('a*'):rep(99) .. 'b') end end",
    "allocates": "function on_data() local t = {} while true do pcall(function() t[#t + 1] = ('x'):rep(999) end) end end",
    "writes its line": "function on_data() every(1, function() for i = 1, 60000 do port.write('x') end end) end",
    "sends requests": r"""
        local function ask() request("SELF.1.1.0.0", "\3\0\0\0\125", ask) end
        function on_data() for i = 1, 16 do ask() end end""",
}


def runaway_scripts(rig: Rig) -> Iterator[Result]:
    device = rig.tcp_device()
    for doing, text in RUNAWAYS.items():
        instrument, file = Instrument(), rig.folder() / "runaway.lua"
        rig.cleanup.callback(instrument.unplug)
        file.write_text(text)
        port = {"port": 1, "device": instrument.device, "attached": "script", "script": str(file)}
        waits = []
        for _ in range(rig.rounds):
            daemon = rig.bridge(proxy(device) | {"serial": [port]}, web=True)
            daemon.wait_for(lambda: daemon.admin.get("ports")[0]["script"]["state"] == "running", "the script ran")

            def set_off() -> None:
                instrument.send(b"!")
                time.sleep(rig.seconds)

            waits.append(longest_wait_ms(daemon.port, set_off))
            (seen,) = daemon.admin.get("ports")
            asked = sum(point["transactions"] for point in daemon.admin.get("listening-points") if point["id"] == "serial-1")
            assert seen["script"]["failures"] or seen["frames_sent"] or asked > 16, "the script did nothing"
            daemon.stop()
        yield Result(f"beside a script that {doing} without end: a client's longest wait", Figure(waits, " ms"), at_most=50)

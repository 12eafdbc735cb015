"""What stands on the bridge's other sides: mbpsim, a libmodbus device, a serial cable."""

import copy
import json
import os
import select
import socket
import subprocess
import threading
from pathlib import Path

from .modbus import ModbusClient
from .ports import free_port
from .process import Process, run
from .ptys import open_pty
from .samples import Json


class Simulator(Process):
    """`mbpsim run`. The plant's first network gets a socket unless it names one."""

    def __init__(self, folder: Path, plant: Json) -> None:
        super().__init__(folder)
        plant = copy.deepcopy(plant)
        self.socket_path = folder / plant["networks"][0].setdefault("socket", "plant.sock")
        self.plant_path = folder / "plant.json"
        self.plant_path.write_text(json.dumps(plant, indent=2))

    def start(self) -> "Simulator":
        self.launch(["mbpsim", "run", self.plant_path])
        self.wait_for(self._is_listening, "it listened")
        return self

    def link(self, node: int = 1) -> Json:
        """The part of a configuration that attaches a bridge to this plant."""
        return {"mbplus": {"node": node, "link": {"type": "socket", "path": str(self.socket_path)}}}

    def send(self, path: str, pdu: bytes, node: int = 60, status: int | None = 0) -> subprocess.CompletedProcess[str]:
        options = ["--socket", self.socket_path, "--node", node, "--path", path, "--pdu", pdu.hex()]
        return run("mbpsim", "send", *options, status=status)

    def fault(self, kind: str, *options: object) -> None:
        run("mbpsim", "fault", "--socket", self.socket_path, kind, *options)

    def _is_listening(self) -> bool:
        with socket.socket(socket.AF_UNIX) as probe:
            return probe.connect_ex(str(self.socket_path)) == 0


class ModbusServer(Process):
    """libmodbus as a TCP device on `port`, or with `device` as an RTU slave with no parity.

    Input register n holds n and the odd discrete inputs are on; the rest starts at zero.
    """

    def __init__(self, folder: Path, device: Path | None = None, baud: int = 19200, slave: int = 1) -> None:
        super().__init__(folder)
        self.port = 0 if device else free_port()
        self._arguments = ["rtu", device, baud, slave] if device else ["tcp", self.port]

    def start(self) -> "ModbusServer":
        self.launch(["modbus_server", *self._arguments])
        self.wait_for(lambda: self.output().startswith("ready\n"), "it was ready")
        return self

    def modbus(self) -> ModbusClient:
        """A connection that goes around the bridge."""
        return ModbusClient(self.port)

    def requests(self) -> list[tuple[int, bytes]]:
        """The unit and PDU of each request so far."""
        lines = self.output().split("\n")[1:-1]
        return [(int(unit), bytes.fromhex(pdu)) for unit, pdu in map(str.split, lines)]


class NullModem:
    """Two ptys, `a` and `b`, joined by a cable of unlimited speed."""

    def __init__(self) -> None:
        ends = [open_pty(), open_pty()]
        self.a, self.b = (Path(device) for _, device in ends)
        self._descriptors = [ours for ours, _ in ends]
        self._stopped = threading.Event()
        self._relay = threading.Thread(target=self._carry, args=tuple(self._descriptors), daemon=True)
        self._relay.start()

    def stop(self) -> None:
        self._stopped.set()
        self._relay.join()
        while self._descriptors:
            os.close(self._descriptors.pop())

    def _carry(self, a: int, b: int) -> None:
        while not self._stopped.is_set():
            for end in select.select([a, b], [], [], 0.05)[0]:
                os.write(b if end == a else a, os.read(end, 4096))

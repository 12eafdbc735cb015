"""The processes of one row of the benchmark, all on 127.0.0.1, and the ways to measure them."""

import contextlib
import json
import os
import shutil
import socket
import tempfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple, TypeVar

from harness import ADMIN_PASSWORD, Daemon, Process, free_port, plant, plc, run
from harness.samples import Json

T = TypeVar("T")

PLC_REGISTERS = 2400

HAPROXY_CONFIG = """\
global
  nbthread 1
  maxconn 256
listen relay
  mode tcp
  bind 127.0.0.1:{port}
  timeout connect 5s
  timeout client 60s
  timeout server 60s
  server device 127.0.0.1:{device}
"""


class Poller(NamedTuple):
    unit: int
    address: int
    registers: int
    dead: bool = False
    writes_at: int = 0  # if set, every second request writes a new value there


class Sample(NamedTuple):
    rate: float
    p99_ms: float


def register_value(unit: int, address: int) -> int:
    """As in peer.h."""
    return (unit * 4096 + address) % 65536


def plant_of(nodes: Sequence[int], timing: str) -> Json:
    plcs = (plc(node, [register_value(node, address) for address in range(PLC_REGISTERS)]) for node in nodes)
    return plant(*plcs, timing=timing)


def memory_mb(process: Process, field: str = "VmRSS") -> float:
    """Resident memory now, or with "VmHWM" at its peak."""
    lines = Path(f"/proc/{process.pid}/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith(f"{field}:")) * 1024 / 1e6


def cpu_seconds(process: Process) -> float:
    fields = Path(f"/proc/{process.pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


@dataclass
class Rig:
    """What it starts runs until `cleanup` is closed."""

    cleanup: contextlib.ExitStack
    rounds: int
    seconds: float
    warm_up_s: float = 0.2
    capture_mb: int = 1000

    def in_short_rounds(self) -> "Rig":
        """For rates that the processor limits. Those swing with all else on the host, so the sides must swap often."""
        return replace(self, rounds=self.rounds * 12, seconds=self.seconds / 5, warm_up_s=self.warm_up_s / 5)

    def folder(self) -> Path:
        return Path(self.cleanup.enter_context(tempfile.TemporaryDirectory(prefix="mbp-bench-")))

    def bridge(self, config: Json, simulated: Json | None = None, web: bool = False, start: bool = True) -> Daemon:
        daemon = Daemon(self.folder(), config, simulated, web)
        self.cleanup.callback(daemon.stop)
        if web:
            daemon.set_password("admin", ADMIN_PASSWORD)
        return daemon.start() if start else daemon

    def tcp_device(self) -> int:
        """The port of a libmodbus server for unit 1."""
        port = free_port()
        self._peer("tcp", port)
        return port

    def serial_device(self, baud: int) -> str:
        """The path of a paced line with libmodbus as slave 1."""
        return self._peer("serial", baud)

    def dead_device(self) -> int:
        """The port of a device that takes connections and never answers."""
        listener = self.cleanup.enter_context(socket.create_server(("127.0.0.1", 0), backlog=socket.SOMAXCONN))
        return int(listener.getsockname()[1])

    def haproxy(self, device: int) -> int:
        """The port of a relay to `device`."""
        relay, port = Process(self.folder()), free_port()
        config = relay.folder / "haproxy.cfg"
        config.write_text(HAPROXY_CONFIG.format(port=port, device=device))
        relay.launch([shutil.which("haproxy") or "/usr/sbin/haproxy", "-db", "-f", config])
        self.cleanup.callback(relay.kill)
        relay.wait_for(lambda: _accepts(port), "it listened")
        return port

    def load(self, port: int, pollers: Sequence[Poller], warm_up_s: float | None = None) -> Sample:
        """Fails on a wrong reply."""
        clients = (" ".join(str(int(field)) for field in poller) for poller in pollers)
        figures = run("bench_peer", "load", port, warm_up_s or self.warm_up_s, self.seconds, *clients).stdout
        return Sample(**json.loads(figures))

    def interleave(self, *variants: Callable[[], T]) -> list[list[T]]:
        """Each variant's results, one a round. The order alternates, so that a drift favours none."""
        results: list[list[T]] = [[] for _ in variants]
        turns = list(zip(variants, results))
        for _ in range(self.rounds):
            for variant, its_results in turns:
                its_results.append(variant())
            turns.reverse()
        return results

    def _peer(self, *arguments: object) -> str:
        peer = Process(self.folder())
        peer.launch(["bench_peer", *arguments])
        self.cleanup.callback(peer.stop)
        return peer.wait_for(peer.output, "it was ready").strip()


def _accepts(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0

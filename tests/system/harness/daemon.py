"""`mbpbridge run` in a folder of its own."""

import copy
import json
import signal
import socket
import threading
import uuid
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from .modbus import ModbusClient
from .ports import free_port
from .process import Process, program, run
from .rest import RestClient
from .samples import Json

ADMIN_PASSWORD = "the tests' own password"


class Daemon(Process):
    """What `config` leaves out is filled in: the version, a free `port`, with `plant` a simulated link as node 1, and
    with `web` (or a "web" section) a console on a free `web_port`. `config` then holds what was written.
    """

    def __init__(self, folder: Path, config: Json | None = None, plant: Json | None = None, web: bool = False) -> None:
        super().__init__(folder)
        self.program = program("mbpbridge")
        self.config_path = folder / "config.json"
        self.state_dir = folder / "state"
        self.notifications: list[str] = []  # every line sent to the service manager since the last start
        self._clients: list[ModbusClient] = []
        self._admin: RestClient | None = None

        self.config: Json = {"version": 1} | copy.deepcopy(config or {})
        listen = self.config.setdefault("ethernet", {}).setdefault("listen", [f"127.0.0.1:{free_port()}"])
        self.port = _port_of(listen[0]) if listen else 0
        if plant is not None:
            (folder / "plant.json").write_text(json.dumps(plant, indent=2))
            link = {"type": "simulated", "plant": "plant.json"}
            self.config["mbplus"] = {"node": 1, "link": link} | self.config.get("mbplus", {})
        self.web_port = 0
        if web or "web" in self.config:
            self.web_port = _port_of(self.config.setdefault("web", {}).setdefault("listen", f"127.0.0.1:{free_port()}"))
        self.write_config()

    def write_config(self, config: Json | str | None = None) -> None:
        """A hand edit. Without an argument, it writes `self.config`."""
        config = self.config if config is None else config
        self.config_path.write_text(config if isinstance(config, str) else json.dumps(config, indent=2) + "\n")

    def set_password(self, user: str, password: str) -> None:
        run("mbpbridge", "passwd", "--state-dir", self.state_dir, user, input=password + "\n")

    def command(self) -> list[object]:
        return [self.program, "run", "--config", self.config_path, "--state-dir", self.state_dir]

    def start(self, env: dict[str, str] | None = None, prefix: Sequence[object] = (), **options: Any) -> "Daemon":
        """Returns when the daemon says that it is ready. `prefix` is a command that ends by becoming the daemon."""
        self.notifications = []
        self._admin = None
        address = f"mbpbridge-test-{uuid.uuid4()}"
        manager = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        manager.bind(f"\0{address}")
        threading.Thread(target=_collect, args=(manager, self.notifications), daemon=True).start()

        self.launch([*prefix, *self.command()], {"NOTIFY_SOCKET": f"@{address}"} | (env or {}), **options)
        self.wait_for(lambda: "READY=1" in self.notifications, "it was ready")
        return self

    def idle_descriptors(self) -> int:
        """The journal opens its files on a thread of its own, so they may come after the start."""
        log = self.state_dir / "journal.db-wal"
        self.wait_for(lambda: log.exists() and log.stat().st_size > 0, "the journal was open")
        return self.descriptors()

    def reload(self, config: Json | str | None = None) -> None:
        """Writes the file as `write_config` does, sends SIGHUP, and returns when the daemon has taken or refused it."""
        self.write_config(config)
        before = self.notifications.count("READY=1")
        self.send_signal(signal.SIGHUP)
        self.wait_for(lambda: self.notifications.count("READY=1") > before, "it had reloaded")

    def modbus(self, source: str = "127.0.0.1") -> ModbusClient:
        """A new connection, closed at the end of the test."""
        self._clients.append(ModbusClient(self.port, source))
        return self._clients[-1]

    def wait_for_unit(self, unit: int) -> None:
        """Waits until `unit` answers a read, as it does once the link has joined."""
        with ModbusClient(self.port) as client:
            self.wait_for(lambda: client.exception(unit) is None, f"unit {unit} answered")

    def rest(self, token: str | None = None) -> RestClient:
        """A client that is not logged in."""
        return RestClient(self.web_port, token)

    @property
    def admin(self) -> RestClient:
        """A client that is logged in as the admin."""
        self._admin = self._admin or self.rest().login("admin", ADMIN_PASSWORD)
        return self._admin

    def stop(self) -> None:
        try:
            super().stop()
        finally:
            while self._clients:
                self._clients.pop().close()


def _port_of(listen: str | Json) -> int:
    return int((listen if isinstance(listen, str) else listen["address"]).rpartition(":")[2])


def _collect(manager: socket.socket, lines: list[str]) -> None:
    while True:
        lines.extend(manager.recv(4096).decode().splitlines())

"""A plant network inside the namespace that this program runs in: a switch, hosts on cables, and what they reach."""

import os
import select
import socket
import threading
import time
from collections.abc import Callable
from pathlib import Path

from harness import ModbusClient, ModbusException, Process, run, wait_until

SWITCH_ADDRESS = "10.99.0.1"
SHARED_ADDRESS = "10.99.0.2"


def ip(command: str, *prefix: object) -> str:
    return run(*prefix, "ip", *command.split()).stdout


def make_switch() -> None:
    assert ip("-o address") == "", "this must run in a network namespace of its own, as test_keepalived.py makes one"
    ip("link set lo up")
    # Otherwise it borrows a port's MAC address, and changes it when ports come.
    ip("link add switch address 02:00:00:00:00:01 type bridge")
    ip(f"address add {SWITCH_ADDRESS}/24 dev switch")
    ip("link set switch up")


class Host(Process):
    """A network namespace with a cable to the switch. A command after `prefix` runs in it."""

    def __init__(self, folder: Path, address: str) -> None:
        super().__init__(folder)
        self.address = address
        self._port = f"port{address.rpartition('.')[2]}"
        self.launch(["unshare", "--net", "sh", "-c", "trap exit TERM; echo ready; while :; do sleep 1000 & wait; done"])
        self.wait_for(self.output, "it had a namespace")
        self.prefix = ["nsenter", f"--net=/proc/{self.pid}/ns/net"]
        ip(f"link add {self._port} master switch up type veth peer name eth0 netns {self.pid}")
        for command in ("link set lo up", f"address add {address}/24 dev eth0", "link set eth0 up"):
            ip(command, *self.prefix)

    def set_cable(self, plugged: bool) -> None:
        ip(f"link set {self._port} {'up' if plugged else 'down'}")

    def holds_shared_address(self) -> bool:
        return f" {SHARED_ADDRESS}/" in ip("-o address", *self.prefix)

    def stop(self) -> None:
        self.kill()


class Relay:
    """Passes connections on from `listener` to what `connect` gives, and keeps all that goes that way."""

    def __init__(self, listener: socket.socket, connect: Callable[[], socket.socket]) -> None:
        self.is_cut = False
        self.streams: list[bytearray] = []
        self.open_connections = 0
        self._connect = connect
        threading.Thread(target=self._accept, args=(listener,), daemon=True).start()

    def _accept(self, listener: socket.socket) -> None:
        while True:
            threading.Thread(target=self._carry, args=(listener.accept()[0],), daemon=True).start()

    def _carry(self, near: socket.socket) -> None:
        if self.is_cut:
            return near.close()
        self.streams.append(stream := bytearray())
        self.open_connections += 1
        try:
            with near, self._connect() as far:
                while not self.is_cut:
                    for end in select.select([near, far], [], [], 0.05)[0]:
                        if not (data := end.recv(4096)):
                            return
                        stream += data if end is near else b""
                        (far if end is near else near).sendall(data)
        except OSError:
            pass
        finally:
            self.open_connections -= 1


def unix_relay(path: Path, to: Path) -> Relay:
    def connect() -> socket.socket:
        far = socket.socket(socket.AF_UNIX)
        far.connect(os.fspath(to))
        return far

    return Relay(socket.create_server(os.fspath(path), family=socket.AF_UNIX), connect)


class Scada:
    """Writes the next number to a unit at the shared address, and reads it back, 20 times a second. After half a
    second without an answer it connects again. It never repeats a write.
    """

    MARK = 0xBEEF

    def __init__(self, port: int, unit: int) -> None:
        self.acknowledged: list[int] = []
        self.wrong: list[list[int]] = []
        self.data_times: list[float] = []
        self._stopped = threading.Event()
        self._thread = threading.Thread(target=self._run, args=(port, unit), daemon=True)
        self._thread.start()

    def wait_for_data(self) -> None:
        wanted = len(self.data_times) + 3
        wait_until(lambda: len(self.data_times) >= wanted, "data")

    def longest_gap(self, since: float) -> float:
        times = [since, *(moment for moment in self.data_times if moment > since)]
        return max(later - earlier for earlier, later in zip(times, times[1:], strict=False))

    def stop(self) -> None:
        self._stopped.set()
        self._thread.join()

    def _run(self, port: int, unit: int) -> None:
        number = 0
        client = None
        while not self._stopped.wait(0.05):
            try:
                client = client or ModbusClient(port, SWITCH_ADDRESS, host=SHARED_ADDRESS, timeout=0.5)
                number += 1
                client.write(unit, 100, [self.MARK, number])
                self.acknowledged.append(number)
                if (values := client.read(unit, 100, 2)) != [self.MARK, number]:
                    self.wrong.append(values)
                self.data_times.append(time.monotonic())
            except ModbusException:
                pass
            except OSError:
                if client:
                    client.close()
                client = None

"""Simulated instruments on ptys, for ports with a script attached."""

import os
import select
import threading

from .ptys import open_pty


class Instrument:
    """The far end of the line `device`. `received` has all that the bridge has written."""

    def __init__(self) -> None:
        self._ours, self.device = open_pty()
        self.received = b""
        self._stopped = threading.Event()
        self._listener = threading.Thread(target=self._listen, daemon=True)
        self._listener.start()

    def send(self, data: bytes) -> None:
        os.write(self._ours, data)

    def on_data(self, data: bytes) -> None:
        self.received += data

    def unplug(self) -> None:
        if not self._stopped.is_set():
            self._stopped.set()
            self._listener.join()
            os.close(self._ours)

    def _listen(self) -> None:
        while not self._stopped.is_set():
            if select.select([self._ours], [], [], 0.02)[0]:
                self.on_data(os.read(self._ours, 4096))


class Scale(Instrument):
    """It answers SI with its weight, in two pieces, and TI by taring. With `state` None it is silent."""

    state: str | None = "S"
    grams = 0
    tare = 0

    def on_data(self, data: bytes) -> None:
        *commands, self.received = (self.received + data).split(b"\r\n")
        for command in commands if self.state else ():
            if command == b"TI":
                self.tare = self.grams
                self.send(f"TI S {self.tare / 1000:10.3f} kg\r\n".encode())
            elif self.state == "+":
                self.send(b"S +\r\n")
            else:
                line = f"S {self.state} {(self.grams - self.tare) / 1000:10.3f} kg\r\n".encode()
                self.send(line[:11])
                self._stopped.wait(0.005)
                self.send(line[11:])

"""A Modbus TCP client that hides nothing, and mbpoll."""

import re
import socket
import struct
from collections.abc import Sequence

from .process import PATIENCE_S, run


class ModbusException(Exception):
    def __init__(self, code: int) -> None:
        super().__init__(f"exception {code:02X}")
        self.code = code


def read_pdu(address: int, count: int = 1, function: int = 3) -> bytes:
    return struct.pack(">BHH", function, address, count)


def write_pdu(address: int, values: Sequence[int]) -> bytes:
    return struct.pack(f">BHHB{len(values)}H", 16, address, len(values), 2 * len(values), *values)


def frame(transaction: int, unit: int, pdu: bytes) -> bytes:
    return struct.pack(">HHHB", transaction, 0, len(pdu) + 1, unit) + pdu


class ModbusClient:
    """One connection. `socket` is there for tests that misbehave, or wrap it in TLS."""

    def __init__(self, port: int, source: str = "127.0.0.1", host: str = "127.0.0.1", timeout: float = PATIENCE_S) -> None:
        self.socket = socket.create_connection((host, port), timeout, (source, 0))
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._transaction = 0

    def __enter__(self) -> "ModbusClient":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self.socket.close()

    def send(self, unit: int, pdu: bytes) -> int:
        """Returns the transaction id, without waiting."""
        self._transaction = (self._transaction + 1) % 65536
        self.socket.sendall(frame(self._transaction, unit, pdu))
        return self._transaction

    def receive(self) -> tuple[int, int, bytes]:
        """The next reply's transaction id, unit and PDU. Raises ConnectionError if the connection ends."""
        transaction, protocol, length, unit = struct.unpack(">HHHB", self._take(7))
        assert protocol == 0
        return transaction, unit, self._take(length - 1)

    def transact(self, unit: int, pdu: bytes) -> bytes:
        """The reply's PDU, which may be an exception."""
        sent = self.send(unit, pdu)
        transaction, replying_unit, reply = self.receive()
        assert (transaction, replying_unit, reply[0] & 0x7F) == (sent, unit, pdu[0])
        return reply

    def exception(self, unit: int, pdu: bytes = read_pdu(0)) -> int | None:
        """The exception code that the request gets, or None if it succeeds."""
        reply = self.transact(unit, pdu)
        return reply[1] if reply[0] & 0x80 else None

    def read(self, unit: int, address: int, count: int = 1, function: int = 3) -> list[int]:
        """Registers, by function 3 or 4. Raises ModbusException."""
        reply = self._succeed(unit, read_pdu(address, count, function))
        assert reply[1] == 2 * count
        return list(struct.unpack(f">{count}H", reply[2:]))

    def write(self, unit: int, address: int, values: Sequence[int]) -> None:
        """Holding registers, by function 16. Raises ModbusException."""
        request = write_pdu(address, values)
        assert self._succeed(unit, request) == request[:5]

    def _succeed(self, unit: int, pdu: bytes) -> bytes:
        reply = self.transact(unit, pdu)
        if reply[0] & 0x80:
            raise ModbusException(reply[1])
        return reply

    def _take(self, size: int) -> bytes:
        data = b""
        while len(data) < size:
            if not (more := self.socket.recv(size - len(data))):
                raise ConnectionError("the connection was closed")
            data += more
        return data


def mbpoll(port: int, unit: int, address: int, count: int = 1, table: int = 4, write: Sequence[int] = ()) -> list[int]:
    """Reads once with mbpoll, or writes. `address` counts from 0; `table` is 0 for coils, 4 for holding registers."""
    amount = [] if write else ["-c", count]
    options = ["-1", "-0", "-o", 10, "-p", port, "-a", unit, "-t", table, "-r", address, *amount]
    printed = run("mbpoll", *options, "127.0.0.1", *write).stdout
    return [int(value) for value in re.findall(r"^\[\d+\]:\s+(\d+)", printed, re.MULTILINE)]

"""Clients and devices on real sockets and ptys. The devices misbehave now and then."""

import asyncio
import os
import socket
import struct

from harness.ptys import open_pty

MBAP = struct.Struct(">HHHB")
PATIENCE_S = 30


def rtu_frame(unit, pdu):
    frame = bytes([unit]) + pdu
    crc = 0xFFFF
    for byte in frame:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ (0xA001 if crc & 1 else 0)
    return frame + crc.to_bytes(2, "little")


def mbap_frame(transaction, unit, pdu):
    return MBAP.pack(transaction, 0, len(pdu) + 1, unit) + pdu


class MbapPeer(asyncio.Protocol):
    """Calls `on_message` for each message, and sends what those calls return in one piece."""

    held = b""

    def connection_made(self, transport):
        self.transport = transport

    def data_received(self, data):
        data, offset, output = self.held + data, 0, []
        while len(data) - offset >= MBAP.size:
            transaction, _, length, unit = MBAP.unpack_from(data, offset)
            if len(data) < offset + 6 + length:
                break
            output.append(self.on_message(transaction, unit, data[offset + 7 : offset + 6 + length]))
            offset += 6 + length
        self.held = data[offset:]
        if not self.transport.is_closing():
            self.transport.write(b"".join(output))

    def reset(self):
        self.transport.get_extra_info("socket").setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
        self.transport.abort()


class TcpDevice(MbapPeer):
    last_reply = b""

    def __init__(self, ledger):
        self.ledger = ledger

    def on_message(self, transaction, unit, request):
        reply = mbap_frame(transaction, unit, self.ledger.execute(unit, request))
        stale, self.last_reply = self.last_reply, reply
        match self.ledger.random.randrange(100_000):
            case 0:
                return b""
            case 1:
                asyncio.get_running_loop().call_later(0.5, lambda: self.transport.is_closing() or self.transport.write(reply))
                return b""
            case 2 | 3 | 4 if not self.transport.is_closing():
                self.reset()
            case 5 | 6 | 7:
                return mbap_frame(transaction, unit + 1, reply[7:])
            case whim if whim < 100:
                return stale + reply
        return reply


class RtuSlave(asyncio.Protocol):
    """Behind a socket or a pty. It gets one request at a time, and each in one piece."""

    def __init__(self, ledger, write=None):
        self.ledger, self.write = ledger, write

    def connection_made(self, transport):
        self.write = transport.write

    def data_received(self, frame):
        if frame != rtu_frame(frame[0], frame[1:-2]):
            return
        reply = rtu_frame(frame[0], self.ledger.execute(frame[0], frame[1:-2]))
        whim = self.ledger.random.randrange(2000)
        if whim > 0:
            self.write({1: b"\0" + reply, 2: reply[:-1] + bytes([reply[-1] ^ 1])}.get(whim, reply))


class Pty:
    def __init__(self, on_data):
        self.ours, self.device = open_pty()
        asyncio.get_running_loop().add_reader(self.ours, lambda: on_data(os.read(self.ours, 4096)))

    def write(self, data):
        os.write(self.ours, data)


class TcpClient(MbapPeer):
    """Sends `count` requests, `depth` at a time. Each must be answered once, and nothing else may come."""

    def __init__(self, ledger, number, units, depth, count, running):
        self.ledger, self.number, self.units, self.depth, self.left = ledger, number, units, depth, count
        self.running = running
        self.open = {}
        self.done = asyncio.Event()

    def connection_made(self, transport):
        super().connection_made(transport)
        transport.write(b"".join(self.next_request() for _ in range(self.depth)))

    def next_request(self):
        if self.left == 0 or not self.running():
            if not self.open:
                self.done.set()
            return b""
        self.left -= 1
        unit = self.ledger.random.choice(self.units)
        self.open[self.left] = (unit, *self.ledger.ask(self.number, unit))
        return mbap_frame(self.left, unit, self.open[self.left][1])

    def on_message(self, transaction, unit, reply):
        if self.open.get(transaction, [None])[0] != unit:
            self.ledger.breaches.append(f"client {self.number} got a reply that it did not await")
            return b""
        self.ledger.check(*self.open.pop(transaction), reply)
        return self.next_request()


async def poll_over_tcp(ledger, number, units, depth, port, running, tls=None):
    """Connects again and again. A tenth of the connections end in a reset, with requests out."""
    while running():
        client = TcpClient(ledger, number, units, depth, ledger.random.randrange(1, 200) * depth, running)
        await asyncio.get_running_loop().create_connection(lambda: client, "127.0.0.1", port, ssl=tls)
        if ledger.random.randrange(10) == 0:
            client.reset()
            continue
        while not client.done.is_set():
            before = client.left, len(client.open)
            try:
                await asyncio.wait_for(client.done.wait(), PATIENCE_S)
            except asyncio.TimeoutError:
                assert (client.left, len(client.open)) != before, f"client {number} lost {len(client.open)} replies"
        client.transport.close()


async def poll_over_serial(ledger, number, units, line, frames, running):
    while running():
        unit = ledger.random.choice(units)
        request, expected = ledger.ask(number, unit)
        line.write(rtu_frame(unit, request))
        frame = await asyncio.wait_for(frames.get(), PATIENCE_S)
        assert frame == rtu_frame(unit, frame[1:-2]), f"the serial master got {frame.hex()}"
        ledger.check(unit, request, expected, frame[1:-2])
        ledger.answers["from serial", 0] += 1
        await asyncio.sleep(0.002)

"""Makes up requests, plays the devices' part, and holds every reply against both."""

import random
import struct
from collections import Counter

WRITE_AND_READ = struct.Struct(">BHHHHBI")
BLOCKS = 4
FIRST_SCRATCH_REGISTER = 1000
# Units that a device of another number serves, and how far up their registers are in each such device.
STAND_INS = {41: {16: 2000, 12: 0}, 42: {15: 3000, 11: 3000}}
RAN, PROMISED_UNSENT = 1, 2


def register_value(unit, address):
    return unit * 256 + address


def read_reply(unit, address):
    return struct.pack(">BBH", 3, 2, register_value(unit, address))


def places_of(unit):
    return STAND_INS.get(unit, {unit: 0})


class Ledger:
    def __init__(self, seed):
        self.random = random.Random(seed)
        self.writes = bytearray()  # RAN and PROMISED_UNSENT, by the number that each write carries
        self.asked = {}  # the unit and address of each write to a stand-in that has not run, by its number
        self.answers = Counter()  # by unit and exception, which is 0 for a reply
        self.total = 0
        self.breaches = []

    def ask(self, client, unit):
        """A request, and the replies that fit it. A write reads back the number that it stores."""
        if self.random.random() < 0.7:
            address = self.random.randrange(BLOCKS)
            return struct.pack(">BHH", 3, address, 1), [read_reply(device, address + up) for device, up in places_of(unit).items()]
        number, scratch = len(self.writes), FIRST_SCRATCH_REGISTER + 2 * client
        self.writes.append(0)
        if unit in STAND_INS:
            self.asked[number] = unit, scratch
        return WRITE_AND_READ.pack(23, scratch, 2, scratch, 2, 4, number), [struct.pack(">BBI", 23, 4, number)]

    def execute(self, unit, request):
        if request[0] == 3:
            return read_reply(unit, int.from_bytes(request[1:3], "big"))
        if request[0] == 8:  # a probe
            return request
        if request[0] == 16:  # a PLC's MSTR block
            self.answers["from MB+", 0] += 1
            return request[:5]
        _, read_address, _, address, _, _, number = WRITE_AND_READ.unpack(request)
        if number in self.asked:
            stand_in, scratch = self.asked.pop(number)
            self.answers[f"{stand_in} at {unit}", 0] += 1
            if read_address != address or places_of(stand_in).get(unit) != address - scratch:
                self.breaches.append(f"write {number} for unit {stand_in} reached address {address} of unit {unit}")
        if self.writes[number]:
            self.breaches.append(f"write {number} ran twice, or after it was refused")
        self.writes[number] |= RAN
        return struct.pack(">BBI", 23, 4, number)

    def check(self, unit, request, expected, reply):
        self.total += 1
        refused = len(reply) == 2 and reply[0] == request[0] | 0x80 and reply[1] in (0x0A, 0x0B)
        self.answers[unit, reply[1] if refused else 0] += 1
        if not refused and reply not in expected:
            self.breaches.append(f"unit {unit} answered {request.hex()} with {reply.hex()}")
        if refused and reply[1] == 0x0A and request[0] == 23:
            number = WRITE_AND_READ.unpack(request)[-1]
            if self.writes[number]:
                self.breaches.append(f"write {number} got 0A, but ran")
            self.writes[number] |= PROMISED_UNSENT

// The two ends of Modbus TCP, just enough of each.
import { once } from "node:events";
import { connect, createServer } from "node:net";
import { freePort } from "./ports.js";

const HEADER_SIZE = 7;

function frame(id, unit, pdu) {
  return Buffer.concat([Buffer.from([id >> 8, id, 0, 0, 0, pdu.length + 1, unit]), pdu]);
}

function onFrames(socket, handle) {
  let pending = Buffer.alloc(0);
  socket.on("error", () => socket.destroy());
  socket.on("data", (data) => {
    pending = Buffer.concat([pending, data]);
    while (pending.length >= HEADER_SIZE && pending.length >= 6 + pending.readUInt16BE(4)) {
      const end = 6 + pending.readUInt16BE(4);
      handle({ id: pending.readUInt16BE(0), unit: pending[6], pdu: pending.subarray(HEADER_SIZE, end) });
      pending = pending.subarray(end);
    }
  });
}

/** A server on a free loopback port. */
export async function listen(onConnection = () => {}) {
  const sockets = new Set();
  const server = createServer((socket) => {
    sockets.add(socket.on("error", () => socket.destroy()));
    onConnection(socket);
  });
  await once(server.listen(await freePort(), "127.0.0.1"), "listening");
  return {
    port: server.address().port,
    async close() {
      for (const socket of sockets) socket.destroy();
      await new Promise((done) => server.close(done));
    },
  };
}

/** Answers a read of one register with the unit that was asked, and nothing else at all. Notes every request. */
export async function startDevice(delayMs = 0) {
  const requests = [];
  const server = await listen((socket) =>
    onFrames(socket, ({ id, unit, pdu }) => {
      requests.push(pdu.toString("hex"));
      if (pdu[0] === 3) setTimeout(() => socket.write(frame(id, unit, Buffer.from([3, 2, 0, unit]))), delayMs);
    }),
  );
  return { ...server, requests };
}

export class Client {
  #waiting = new Map();
  #nextId = 0;

  constructor(port, host = "127.0.0.1", localAddress = undefined) {
    this.socket = connect({ port, host, localAddress });
    onFrames(this.socket, ({ id, pdu }) => this.#waiting.get(id)(pdu.toString("hex")));
  }

  /** PDUs are in lower-case hex. */
  send(unit, pdu) {
    const id = this.#nextId++ & 0xffff;
    this.socket.write(frame(id, unit, Buffer.from(pdu, "hex")));
    return new Promise((resolve) => this.#waiting.set(id, resolve));
  }

  /** The values of holding registers, or "exception 0a" and the like. */
  async read(unit, address = 0, count = 1) {
    const request = Buffer.from([3, address >> 8, address, 0, count]);
    const reply = Buffer.from(await this.send(unit, request.toString("hex")), "hex");
    if (reply[0] !== 3) return `exception ${reply.toString("hex", 1)}`;
    return Array.from({ length: count }, (_, index) => reply.readUInt16BE(2 + 2 * index));
  }
}

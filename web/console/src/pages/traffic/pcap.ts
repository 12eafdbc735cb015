import type { LogEntry } from "../../api/openapi";

// The same file as the daemon's capture.pcap (web/views/pcap.cpp), made here because the page may show entries that
// the daemon has dropped since.

const MODBUS_PORT = 502;
const FIRST_MADE_UP_PORT = 49_152;
const RAW_IP_LINK_TYPE = 101;
const TCP_PROTOCOL = 6;
const HOP_LIMIT = 64;
const IPV4_HEADER_SIZE = 20;

interface End {
  address: number[];
  port: number;
}

interface Packet {
  micros: number;
  from: End;
  to: End;
  payload: number[];
}

const words = (...values: number[]): number[] => values.flatMap((value) => [(value >> 8) & 0xff, value & 0xff]);
const longs = (...values: number[]): number[] => values.flatMap((value) => words(value >>> 16, value));
const bytesOf = (hex: string): number[] => (hex.match(/../g) ?? []).map((pair) => Number.parseInt(pair, 16));

function checksum(bytes: number[], start = 0): number[] {
  let sum = bytes.reduce((total, byte, index) => total + (index % 2 === 0 ? byte << 8 : byte), start);
  while (sum > 0xffff) sum = (sum & 0xffff) + (sum >>> 16);
  return words(~sum);
}

function ipv6Bytes(text: string): number[] {
  // The URL parser leaves only groups in hex, and at most one "::".
  const halves = new URL(`http://[${text.replace(/%.*/, "")}]`).hostname.slice(1, -1).split("::");
  const [head = [], tail = []] = halves.map((half) =>
    (half.match(/\w+/g) ?? []).map((group) => Number.parseInt(group, 16)),
  );
  return words(...head, ...Array(8 - head.length - tail.length).fill(0), ...tail);
}

/** "10.1.7.9:50122" or "[fd00::9]:50122". */
function endOf(text: string): End {
  const colon = text.lastIndexOf(":");
  const host = text.slice(0, colon);
  const address = host.startsWith("[") ? ipv6Bytes(host.slice(1, -1)) : host.split(".").map(Number);
  return { address, port: Number(text.slice(colon + 1)) };
}

function packetsOf(entries: readonly LogEntry[]): Packet[] {
  const madeUpPorts = new Map<string, number>();
  const madeUp = (source: string): End => {
    const port = madeUpPorts.get(source) ?? FIRST_MADE_UP_PORT + madeUpPorts.size;
    madeUpPorts.set(source, port);
    return { address: [192, 0, 2, 1], port };
  };
  return entries
    .flatMap(({ listener, source, unit, request, reply, time_us, latency_ms, transaction_id, sequence }) => {
      const client = listener ? endOf(source) : madeUp(source);
      const server = { address: listener ? endOf(listener).address : [192, 0, 2, 2], port: MODBUS_PORT };
      const framed = (pdu: string): number[] => [
        ...words(listener ? transaction_id : sequence, 0, 1 + pdu.length / 2),
        unit,
        ...bytesOf(pdu),
      ];
      const asked = { micros: time_us, from: client, to: server, payload: framed(request) };
      if (!reply) return [asked];
      return [
        asked,
        { micros: time_us + Math.round(1000 * latency_ms), from: server, to: client, payload: framed(reply) },
      ];
    })
    .sort((a, b) => a.micros - b.micros);
}

function encode({ from, to, payload }: Packet, sequence: number, acknowledged: number): number[] {
  const addresses = [...from.address, ...to.address];
  // PSH and ACK.
  const tcp = [
    ...words(from.port, to.port),
    ...longs(sequence, acknowledged),
    ...words(0x5018, 0xffff, 0, 0),
    ...payload,
  ];
  tcp.splice(16, 2, ...checksum([...addresses, ...tcp], TCP_PROTOCOL + tcp.length));
  if (from.address.length > 4) return [...words(0x6000, 0, tcp.length), TCP_PROTOCOL, HOP_LIMIT, ...addresses, ...tcp];
  const ip = [...words(0x4500, IPV4_HEADER_SIZE + tcp.length, 0, 0x4000), HOP_LIMIT, TCP_PROTOCOL, 0, 0, ...addresses];
  ip.splice(10, 2, ...checksum(ip));
  return [...ip, ...tcp];
}

/** `entries`, oldest first, as a pcap file of Modbus TCP. */
export function toPcap(entries: readonly LogEntry[]): Uint8Array<ArrayBuffer> {
  const sent = new Map<string, number>();
  const records = packetsOf(entries).flatMap((packet) => {
    const way = JSON.stringify([packet.from, packet.to]);
    const sequence = sent.get(way) ?? 1;
    const bytes = encode(packet, sequence, sent.get(JSON.stringify([packet.to, packet.from])) ?? 1);
    sent.set(way, sequence + packet.payload.length);
    return [...longs(Math.floor(packet.micros / 1e6), packet.micros % 1e6, bytes.length, bytes.length), ...bytes];
  });
  return Uint8Array.from([...longs(0xa1b2c3d4), ...words(2, 4), ...longs(0, 0, 0xffff, RAW_IP_LINK_TYPE), ...records]);
}

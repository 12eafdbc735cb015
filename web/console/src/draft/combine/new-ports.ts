import { asText, isObject, type Json, type JsonObject, recordsAt, withValue } from "../../lib/json";
import type { Versions } from "./clash";

const LAST_PORT = 255;

const portsOf = (config: JsonObject): JsonObject[] => recordsAt(config, ["serial"]);

/**
 * Both editors are offered the same number for a new serial port. These are the numbers that my new ports must take
 * instead, so that each editor's records still reach the line that was meant: that of their new port on the same
 * device, or else a free one.
 */
export function portsToRenumber([base, mine, theirs]: Versions<JsonObject>): Map<number, number> {
  const numbersOf = (ports: JsonObject[]): number[] => ports.map(({ port }) => Number(port));
  const old = numbersOf(portsOf(base));
  const addedTo = (config: JsonObject): JsonObject[] =>
    portsOf(config).filter(({ port }) => !old.includes(Number(port)));
  const taken = new Set([base, mine, theirs].map(portsOf).flatMap(numbersOf));
  const free = Array.from({ length: LAST_PORT }, (_, index) => index + 1).filter((number) => !taken.has(number));
  const theirNew = addedTo(theirs);

  const numbers = new Map<number, number>();
  for (const { port, device } of addedTo(mine)) {
    const twin = theirNew.find((other) => other.device === device);
    const isTaken = numbersOf(theirNew).includes(Number(port));
    const number = twin ? Number(twin.port) : isTaken ? free.shift() : undefined;
    if (number !== undefined && number !== Number(port)) numbers.set(Number(port), number);
  }
  return numbers;
}

/** Records name a port as `serial`, and paths as "0.PORT.SLAVE". An expression is left as it is. */
function withReferences(value: Json, key: string, numbers: Map<number, number>): Json {
  if (Array.isArray(value)) return value.map((item) => withReferences(item, "", numbers));
  if (isObject(value)) {
    const members = Object.entries(value);
    return Object.fromEntries(
      members.map(([name, member]) => [name, withReferences(member, key === "map" ? "to" : name, numbers)]),
    );
  }
  const renumbered = (port: string): string => String(numbers.get(Number(port)) ?? port);
  if (key === "serial" && numbers.has(Number(value))) return renumbered(asText(value));
  if (key === "to" && typeof value === "string") return value.replace(/(?<=^0\.)\d+(?=\.)/, renumbered);
  return value;
}

export function withRenumberedPorts(config: JsonObject, numbers: Map<number, number>): JsonObject {
  if (numbers.size === 0) return config;
  const ports = portsOf(config).map((port) => {
    const number = numbers.get(Number(port.port));
    return number === undefined ? port : { ...port, port: number };
  });
  return withReferences(withValue(config, ["serial"], ports), "", numbers) as JsonObject;
}

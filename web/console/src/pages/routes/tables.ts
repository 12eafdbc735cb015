import { hostAndPort, plural } from "../../lib/format";
import { asText, isObject, type Json, type JsonObject, type Place } from "../../lib/json";

export interface Example {
  title: string;
  explanation: string;
  record: JsonObject;
}

/** One way in which a record can name its destination. */
export interface DestinationKind {
  label: string;
  /** A record is of this kind if it has the first of them. */
  keys: readonly [string, ...string[]];
}

/** What sets the three tables apart. All else about them is shared. */
export interface RecordTable {
  id: "ethernet_to_mbplus" | "mbplus_to_ethernet" | "lookup";
  title: string;
  explanation: string;
  place: Place;
  /** The keys in plain view in the editor. The others are under "Rules and timing". */
  mainKeys: readonly string[];
  destinations?: readonly DestinationKind[];
  columns: readonly { title: string; width?: string; text: (record: JsonObject) => string }[];
  examples: readonly Example[];
}

const TO_HOST: DestinationKind = { label: "An Ethernet device", keys: ["host", "port", "unit"] };
const TO_SERIAL: DestinationKind = { label: "A serial port", keys: ["serial", "unit"] };

function describeDestination({ to, host, port, lookup, serial }: JsonObject): string {
  if (lookup !== undefined) return `lookup ${asText(lookup)}`;
  if (serial !== undefined) return `serial port ${asText(serial)}`;
  return hostAndPort(asText(host ?? to), asText(port));
}

function describeClients({ source = "*.*.*.*", listener }: JsonObject): string {
  if (!listener) return asText(source);
  return source === "*.*.*.*" ? `on ${asText(listener)}` : `${asText(source)} on ${asText(listener)}`;
}

export const ETHERNET_TABLE: RecordTable = {
  id: "ethernet_to_mbplus",
  title: "Ethernet to MB+",
  explanation: "Where requests from Modbus TCP clients go. The first record that matches decides.",
  place: ["routes", "ethernet_to_mbplus"],
  mainKeys: ["units", "source", "listener", "name"],
  destinations: [{ label: "A path on MB+", keys: ["to"] }, TO_HOST, TO_SERIAL],
  columns: [
    { title: "Units", width: "5rem", text: (record) => asText(record.units) },
    { title: "From", width: "9.5rem", text: describeClients },
    { title: "To", width: "11.5rem", text: describeDestination },
    { title: "Unit", width: "4.5rem", text: (record) => asText(record.unit ?? ("to" in record ? "" : "DI")) },
  ],
  examples: [
    { title: "One PLC", explanation: "Unit 12 reaches node 12.", record: { units: "12", to: "12.0.0.0.0" } },
    {
      title: "The local network",
      explanation: "DI is the request's unit, so unit 42 reaches node 42.",
      record: { units: "1-64", to: "DI.0.0.0.0" },
    },
    {
      title: "Behind a Bridge Plus",
      explanation: "Unit 74 goes through the router at node 2 to node 10.",
      record: { units: "65-128", to: "2.DI-64.0.0.0" },
    },
    {
      title: "Two networks away",
      explanation: "Unit 200 crosses the routers 3 and 2 to node 8.",
      record: { units: "193-249", to: "3.2.DI-192.0.0" },
    },
    {
      title: "By client",
      explanation: "IP4 is the last byte of the client's address, so each panel reaches its own PLC.",
      record: { units: "1", source: "10.1.7.101-108", to: "IP4-90.0.0.0.0" },
    },
    {
      title: "A serial line",
      explanation: "Unit 103 reaches slave 3 on port 1.",
      record: { units: "101-110", serial: "1", unit: "DI-100" },
    },
    {
      title: "An Ethernet device",
      explanation: "Unit 200 reaches unit 1 of the device at this address or name.",
      record: { units: "200", host: "10.1.7.70", unit: "1" },
    },
    {
      title: "A replaced PLC",
      explanation: "The new PLC has registers 0 to 99 at 1000. While it is out, the old one at node 14 serves.",
      record: {
        units: "14",
        host: "10.1.7.14",
        unit: "255",
        backup: { to: "14.0.0.0.0" },
        registers: [{ table: "holding_registers", range: "0-99", to: 1000 }],
      },
    },
  ],
};

export const MBPLUS_TABLE: RecordTable = {
  id: "mbplus_to_ethernet",
  title: "MB+ to Ethernet",
  explanation: "Where requests from MB+ nodes, and those sent to SELF, go. The first record that matches decides.",
  place: ["routes", "mbplus_to_ethernet"],
  mainKeys: ["filter", "name"],
  destinations: [
    { label: "An address built from the path", keys: ["to", "port", "unit"] },
    TO_HOST,
    { label: "An entry of the lookup table", keys: ["lookup"] },
    TO_SERIAL,
  ],
  columns: [
    { title: "Filter", width: "11rem", text: (record) => asText(record.filter) },
    { title: "To", width: "13rem", text: describeDestination },
    { title: "Unit", width: "5rem", text: (record) => asText(record.unit) },
  ],
  examples: [
    {
      title: "One device",
      explanation: "All that comes in on slave path 1 goes to one address or name.",
      record: { filter: "*.1.*.*.*", host: "10.1.7.2", unit: "1" },
    },
    {
      title: "A whole subnet",
      explanation: "MB3 is the path's third byte: 5.1.23.1.0 reaches 10.1.7.23, unit 1.",
      record: { filter: "*.1-8.*.*.*", to: "10.1.7.MB3", unit: "MB4" },
    },
    {
      title: "Addresses above 64",
      explanation: "For older PLCs, whose path bytes stop at 64: 5.1.2.63.1 reaches 10.1.7.127.",
      record: { filter: "*.1-8.2.*.*", to: "10.1.7.MB4+64", unit: "MB5" },
    },
    {
      title: "Several subnets",
      explanation: "5.1.8.20.1 reaches 10.1.8.20.",
      record: { filter: "*.1-8.7-9.*.*", to: "10.1.MB3.MB4", unit: "MB5" },
    },
    {
      title: "By number",
      explanation: "5.1.3.25.0 reaches entry 25 of the lookup table.",
      record: { filter: "*.1-8.3.*.*", lookup: "MB4" },
    },
    {
      title: "A serial line",
      explanation: "5.1.4.1.17 reaches slave 17 on port 1.",
      record: { filter: "*.1-8.4.*.*", serial: "MB4", unit: "MB5" },
    },
  ],
};

export const LOOKUP_TABLE: RecordTable = {
  id: "lookup",
  title: "Lookup table",
  explanation: "Ethernet devices by number, for records of the MB+ to Ethernet table. A host may be a name.",
  place: ["lookup"],
  mainKeys: ["index", "host", "port", "unit"],
  columns: [
    { title: "Index", width: "6rem", text: (record) => asText(record.index) },
    { title: "Host", text: (record) => asText(record.host) },
    { title: "Port", width: "7rem", text: (record) => asText(record.port ?? "default") },
    { title: "Unit", width: "7rem", text: (record) => asText(record.unit) },
  ],
  examples: [
    {
      title: "By address",
      explanation: "Entry 48 is unit 1 at a fixed address.",
      record: { index: 48, host: "10.1.7.2", unit: 1 },
    },
    {
      title: "By name",
      explanation: "The host's name server is asked for the address.",
      record: { index: 25, host: "packer-plc", unit: 1 },
    },
  ],
};

const ADDRESSING_KEYS = new Set(
  [ETHERNET_TABLE, MBPLUS_TABLE, LOOKUP_TABLE].flatMap(({ mainKeys, destinations = [] }) => [
    ...mainKeys,
    ...destinations.flatMap(({ keys }) => keys),
  ]),
);

/** A rule in a few words, or nothing if it only says what is usual. A new key needs no change here. */
function describeRule([key, value]: [string, Json | undefined]): string {
  if (key === "share_reads") return value === false ? "reads not shared" : "";
  if (!value) return "";
  if (key === "read_only") return "read-only";
  if (key === "backup" && isObject(value)) return `backup ${describeDestination(value)}`;
  if (key === "registers" && Array.isArray(value)) return plural(value.length, "register range");
  const words = key.replace(/_ms$/, "").replaceAll("_", " ");
  if (value === true) return words;
  return `${words} ${Array.isArray(value) ? value.join(" ") : asText(value)}${key.endsWith("_ms") ? " ms" : ""}`;
}

/** How a record departs from the default rules, in a few words each. */
export const rulesOf = (record: JsonObject): string[] =>
  Object.entries(record)
    .filter(([key]) => !ADDRESSING_KEYS.has(key))
    .map(describeRule)
    .filter(Boolean);

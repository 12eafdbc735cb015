import { asText, isObject, type Json, type Place } from "../../lib/json";

/** What tells the records of one list apart. The file gives them no ids. */
export interface ListKind {
  /** The keys that say what a record applies to. Of two records that agree in them, only one can count. */
  match?: readonly string[];
  /** The keys that say where it leads. They count as one setting: half of each editor's is a device that nobody chose. */
  destination?: readonly string[];
  /** Its records stand alone, so no list is the same as an empty one. Elsewhere no list may mean "all". */
  isTable?: boolean;
}

const ROUTE_DESTINATION = ["to", "host", "port", "lookup", "serial", "unit"];

const KINDS: Record<string, ListKind> = {
  ethernet_to_mbplus: { match: ["units", "source", "listener"], destination: ROUTE_DESTINATION, isTable: true },
  mbplus_to_ethernet: { match: ["filter"], destination: ROUTE_DESTINATION, isTable: true },
  lookup: { match: ["index"], destination: ["host", "port", "unit"], isTable: true },
  serial: { match: ["port"], destination: ["device"], isTable: true },
  devices: { match: ["address"], isTable: true },
  inbound: { match: ["port"], destination: ["device"] },
  listen: { match: ["address"] },
  links: { match: ["type", "device", "address", "path"] },
  registers: { match: ["table", "range"] },
};

/** A list that is not known here is combined too, with more questions. */
export const listKindAt = (place: Place): ListKind => KINDS[String(place.at(-1))] ?? {};

/** The normal form spells this default out, and a record that was just typed does not. */
const ANY_SOURCE = "*.*.*.*";

export function textOfKeys(record: Json, keys: readonly string[]): string {
  // A listener may be given by its address alone.
  const members = isObject(record) ? record : { address: record };
  return JSON.stringify(keys.map((key) => asText(members[key] ?? (key === "source" ? ANY_SOURCE : ""))));
}

export const matchOf = (record: Json, { match }: ListKind): string =>
  match ? textOfKeys(record, match) : JSON.stringify(record);

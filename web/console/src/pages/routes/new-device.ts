import { requireWhole } from "../../lib/format";
import { asText, type JsonObject, type Place, recordsAt, valueAt, withValue } from "../../lib/json";
import { withLenience } from "../registers/lenience";
import { ETHERNET_TABLE, MBPLUS_TABLE } from "./tables";

/** The "Add a device" form, as typed. */
export interface NewDevice {
  kind: "tcp" | "serial";
  name: string;
  /** The unit that clients ask for; from MB+, the path's third byte. */
  unit: string;
  /** The name of the only listener on which clients reach it, if any. */
  listener?: string;
  /** Its own unit, or slave address. */
  address: string;
  host: string;
  tcpPort: string;
  /** The number of a configured serial port, or "new". */
  serialPort: string;
  /** The settings of a new serial port. */
  line: JsonObject;
  /** The device whose connection test showed that it needs lenient replies, if the user agreed. */
  lenient?: { host?: string; port?: number };
  readOnly: boolean;
  fromMbplus: boolean;
}

const LAST_ORDINARY_UNIT = 249;

const oneTo = (last: number): number[] => Array.from({ length: last }, (_, index) => index + 1);

/** Whether a filter's field ("12", "65-128", "*") covers `value`. An expression might, so it counts too. */
function mayBe(field: string, value: number): boolean {
  const range = /^(\d+)(?:-(\d+))?$/.exec(field.replaceAll(" ", ""));
  return !range || (value >= Number(range[1]) && value <= Number(range[2] ?? range[1]));
}

const serves = ({ units }: JsonObject, unit: number): boolean =>
  mayBe(units === "*" ? `1-${LAST_ORDINARY_UNIT}` : asText(units), unit);

/** The first unit that none of the configurations uses. */
export function firstFreeUnit(...configs: JsonObject[]): number | undefined {
  const records = configs.flatMap((config) => recordsAt(config, ETHERNET_TABLE.place));
  const localUnits = configs.map((config) => Number(valueAt(config, ["ethernet", "local_unit", "unit"])));
  return oneTo(LAST_ORDINARY_UNIT).find(
    (unit) => !localUnits.includes(unit) && !records.some((record) => serves(record, unit)),
  );
}

/** The existing routes that the new records, which go first, would take requests from. */
export function displacedBy(device: NewDevice, config: JsonObject): string[] {
  const unit = Number(device.unit);
  const fromMbplus = (record: JsonObject): boolean => {
    const [first, , third = ""] = asText(record.filter).split(".");
    return device.fromMbplus && first !== "SELF" && mayBe(third, unit);
  };
  const sharesListener = ({ listener }: JsonObject): boolean =>
    !listener || !device.listener || listener === device.listener;
  const ethernet = recordsAt(config, ETHERNET_TABLE.place).some(
    (record) => serves(record, unit) && sharesListener(record),
  );
  const mbplus = recordsAt(config, MBPLUS_TABLE.place).some(fromMbplus);
  return [ethernet && `Unit ${unit}`, mbplus && `The third path byte ${unit}`].filter((text) => text !== false);
}

function firstUnused(records: JsonObject[], key: string): number {
  const free = oneTo(255).find((value) => !records.some((record) => Number(record[key]) === value));
  if (free === undefined) throw new Error(`No ${key} is free.`);
  return free;
}

const prepended = (config: JsonObject, place: Place, added: JsonObject): JsonObject =>
  withValue(config, place, [added, ...recordsAt(config, place)]);

const appended = (config: JsonObject, place: Place, added: JsonObject): JsonObject =>
  withValue(config, place, [...recordsAt(config, place), added]);

/** The configuration with any new serial port that the device needs, and how a record names the device. */
function withDestination(device: NewDevice, config: JsonObject): [JsonObject, JsonObject] {
  if (device.kind === "serial") {
    const unit = String(requireWhole("The slave address", device.address, 1, 255));
    if (device.serialPort !== "new") return [config, { serial: device.serialPort, unit }];
    const port = firstUnused(recordsAt(config, ["serial"]), "port");
    return [
      appended(config, ["serial"], { port, attached: "network", ...device.line }),
      { serial: String(port), unit },
    ];
  }
  const host = device.host.trim();
  if (!host) throw new Error("Enter the device's address or name.");
  const unit = requireWhole("The device's own unit", device.address, 0, 255);
  const port = requireWhole("The TCP port", device.tcpPort, 1, 65_535);
  const isLenient = device.lenient?.host === host && device.lenient.port === port;
  return [isLenient ? withLenience(config, host, port) : config, { host, port, unit: String(unit) }];
}

/** `config` with the records that reach the device. Throws with a plain sentence while the form is incomplete. */
export function withDevice(device: NewDevice, config: JsonObject): JsonObject {
  const unit = requireWhole("The unit for clients", device.unit, 0, 255);
  const [extended, destination] = withDestination(device, config);
  const { listener } = device;
  const name = device.name.trim();
  const record = (match: JsonObject): JsonObject => ({
    ...(name && { name }),
    ...match,
    ...destination,
    ...(device.readOnly && { read_only: true }),
  });

  const routed = prepended(
    extended,
    ETHERNET_TABLE.place,
    record({ units: String(unit), ...(listener && { listener }) }),
  );
  return device.fromMbplus ? prepended(routed, MBPLUS_TABLE.place, record({ filter: `*.1-8.${unit}.*.*` })) : routed;
}

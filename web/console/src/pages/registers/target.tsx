import type { JSX } from "preact";
import type { TransactionRequest } from "../../api/openapi";
import { hostAndPort, requireWhole } from "../../lib/format";
import { optionsOf, SelectField, TextField } from "../../ui/fields";

const CARRIERS = { mbplus: { label: "MB+" }, ethernet: { label: "Ethernet" }, serial: { label: "A serial port" } };

/** The device to talk to, as typed. */
export interface Target {
  carrier: keyof typeof CARRIERS;
  path: string;
  host: string;
  tcpPort: string;
  serialPort: string;
  unit: string;
}

export const FIRST_TARGET: Target = { carrier: "mbplus", path: "", host: "", tcpPort: "", serialPort: "1", unit: "1" };

/** "12" and "2.10" with their trailing zeros. */
export function fullPath(text: string): string {
  const fields = text.trim().split(".");
  return [...fields, ...Array(Math.max(0, 5 - fields.length)).fill("0")].join(".");
}

const HIGHEST_NODE = 64;

/** The same, or an error if it starts with a number that is no node. The daemon judges the rest. */
export function requirePath(text: string): string {
  const [first = "", ...rest] = text.trim().split(".");
  // 0.PORT.SLAVE is a serial slave.
  if (/^\d+$/.test(first) && (Number(first) > 0 || rest.length === 0)) requireWhole("The node", first, 1, HIGHEST_NODE);
  return fullPath(text);
}

export type Address = Omit<TransactionRequest, "pdu">;

/** Throws with a plain sentence if a field is missing or wrong. */
export function addressOf({ carrier, path, host, tcpPort, serialPort, unit }: Target): Address {
  if (carrier === "mbplus") {
    if (!path.trim()) throw new Error("Enter the device's node or path.");
    return { path: requirePath(path) };
  }
  if (carrier === "serial") {
    return {
      path: `0.${requireWhole("The port", serialPort, 1, 255)}.${requireWhole("The slave address", unit, 0, 255)}.0.0`,
    };
  }
  if (!host.trim()) throw new Error("Enter the device's address.");
  const port = tcpPort.trim() ? requireWhole("The TCP port", tcpPort, 1, 65_535) : undefined;
  return { host: host.trim(), port, unit: requireWhole("The unit", unit, 0, 255) };
}

export const describeAddress = ({ path, host, port, unit }: Address): string =>
  path ?? `${hostAndPort(host ?? "", port)} unit ${unit}`;

export function TargetFields({
  target,
  onChange,
}: {
  target: Target;
  onChange: (target: Target) => void;
}): JSX.Element {
  const field = (key: Exclude<keyof Target, "carrier">, label: string, placeholder?: string): JSX.Element => (
    <TextField
      key={key}
      label={label}
      mono
      placeholder={placeholder}
      value={target[key]}
      onInput={(text) => onChange({ ...target, [key]: text })}
    />
  );
  return (
    <>
      <SelectField
        label="Reached over"
        value={target.carrier}
        options={optionsOf(CARRIERS)}
        onChange={(carrier) => onChange({ ...target, carrier })}
      />
      {target.carrier === "mbplus" && field("path", "Node or path", "12 or 2.10.0.0.0")}
      {target.carrier === "ethernet" && [
        field("host", "Host", "Address or name"),
        field("tcpPort", "TCP port", "Default"),
        field("unit", "Unit"),
      ]}
      {target.carrier === "serial" && [field("serialPort", "Port"), field("unit", "Slave address")]}
    </>
  );
}

import type { JSX } from "preact";
import { useMemo, useState } from "preact/hooks";
import { useAnswer } from "../../api/use-poll";
import { type Draft, edit, inForce, useSchema } from "../../draft/draft";
import { check } from "../../draft/findings";
import { ProblemList } from "../../draft/problem-list";
import { onOneLine } from "../../draft/text";
import { isBlankAt } from "../../forms/attention";
import { schemaAt } from "../../forms/schema";
import { Members } from "../../forms/setting-field";
import { asText, type JsonObject, recordsAt } from "../../lib/json";
import { Dialog } from "../../ui/dialog";
import { Diff } from "../../ui/diff";
import { Checkbox, optionsOf, SelectField, TextField } from "../../ui/fields";
import { Notice } from "../../ui/surfaces";
import { ConnectionTest } from "../registers/connection-test";
import { addressOf, FIRST_TARGET } from "../registers/target";
import { listenerNames } from "./listeners";
import { displacedBy, firstFreeUnit, type NewDevice, withDevice } from "./new-device";
import { ETHERNET_TABLE, MBPLUS_TABLE } from "./tables";

const KINDS = { tcp: { label: "Modbus TCP" }, serial: { label: "Serial (RTU or ASCII)" } };
const LINE_KEYS = ["device", "mode", "baud", "data_bits", "parity", "stop_bits"];

const portsWithSlaves = (config: JsonObject): JsonObject[] =>
  recordsAt(config, ["serial"]).filter(({ attached }) => !asText(attached).includes("master"));

function blankDevice(config: JsonObject): NewDevice {
  const serialPort = asText(portsWithSlaves(config)[0]?.port ?? "new");
  // Someone else may have taken a unit since the draft was begun.
  const unit = String(firstFreeUnit(config, inForce.value?.base ?? {}) ?? firstFreeUnit(config) ?? "");
  return {
    kind: "tcp",
    name: "",
    unit,
    address: "1",
    host: "",
    tcpPort: "502",
    serialPort,
    line: {},
    readOnly: false,
    fromMbplus: false,
  };
}

/** The new entries as a diff, each under the name of its table. */
function additions(before: JsonObject, after: JsonObject): string {
  return [
    ETHERNET_TABLE,
    MBPLUS_TABLE,
    { title: "Serial ports", place: ["serial"] },
    { title: "Ethernet devices", place: ["devices"] },
  ]
    .flatMap(({ title, place }) => {
      const existing = new Set(recordsAt(before, place));
      const added = recordsAt(after, place).filter((record) => !existing.has(record));
      return added.length > 0 ? [title, ...added.map((record) => `+ ${onOneLine(record)}`)] : [];
    })
    .join("\n");
}

/** Undefined while the form is incomplete; submitting it then says what is missing. */
function preview(device: NewDevice, config: JsonObject): { config: JsonObject; diff: string } | undefined {
  try {
    const next = withDevice(device, config);
    return { config: next, diff: additions(config, next) };
  } catch {
    return undefined;
  }
}

interface PartProps {
  device: NewDevice;
  change: (changes: Partial<NewDevice>) => void;
}

function TcpPart({ device: { host, tcpPort, address }, change }: PartProps): JSX.Element {
  return (
    <>
      <div class="fields">
        <TextField label="Host" placeholder="Address or name" value={host} onInput={(text) => change({ host: text })} />
        <TextField label="TCP port" value={tcpPort} onInput={(text) => change({ tcpPort: text })} />
        <TextField label="The device's own unit" value={address} onInput={(text) => change({ address: text })} />
      </div>
      <ConnectionTest
        address={() => addressOf({ ...FIRST_TARGET, carrier: "ethernet", host, tcpPort, unit: address })}
        onLenient={(tested) => change({ lenient: tested })}
      />
    </>
  );
}

function SerialPart({ device, change, config }: PartProps & { config: JsonObject }): JSX.Element {
  const schema = schemaAt(useSchema(), ["serial", 0]);
  const ports = portsWithSlaves(config).map(
    ({ port, device: tty }) => [asText(port), `${asText(port)}: ${asText(tty)}`] as const,
  );
  return (
    <>
      <div class="fields">
        <SelectField
          label="Serial port"
          value={device.serialPort}
          options={[...ports, ["new", "A new port"]]}
          onChange={(serialPort) => change({ serialPort })}
        />
        <TextField label="Slave address" value={device.address} onInput={(address) => change({ address })} />
      </div>
      {device.serialPort === "new" && (
        <Members
          keys={LINE_KEYS}
          setting={{
            label: "",
            schema,
            pointer: "",
            value: device.line,
            errors: [],
            onChange: (line) => change({ line: line as JsonObject }),
          }}
        />
      )}
    </>
  );
}

/** One form that writes a device's record, and its serial port if that is new. */
export function DeviceDialog({ from, onClose }: { from: Draft; onClose: () => void }): JSX.Element {
  const [device, setDevice] = useState(() => blankDevice(from.value));
  const change = (changes: Partial<NewDevice>): void => setDevice({ ...device, ...changes });
  const result = useMemo(() => preview(device, from.value), [device, from]);
  const errors = useAnswer(async () => (result ? (await check(result.config)).errors : []), [result]) ?? [];
  const blanks = errors.filter(({ at }) => isBlankAt(result?.config ?? {}, at));
  const listeners = listenerNames(from.value).filter(Boolean);
  const run = (): void => edit(from, [], withDevice(device, from.value));

  return (
    <Dialog
      title="Add a device"
      wide
      action={{ label: "Add the records", run, disabled: errors.length > 0 }}
      onClose={onClose}
    >
      <div class="fields">
        <TextField label="Name" value={device.name} onInput={(name) => change({ name })} />
        <SelectField
          label="Kind"
          value={device.kind}
          options={optionsOf(KINDS)}
          onChange={(kind) => change({ kind })}
        />
        <TextField
          label="Unit for clients"
          hint="Clients reach the device under this unit of the bridge."
          value={device.unit}
          onInput={(unit) => change({ unit })}
        />
        {listeners.length > 0 && (
          <SelectField
            label="Listener"
            value={device.listener ?? ""}
            options={["", ...listeners].map((name) => [name, name || "Any"])}
            onChange={(listener) => change({ listener })}
          />
        )}
      </div>
      {device.kind === "tcp" ? (
        <TcpPart device={device} change={change} />
      ) : (
        <SerialPart device={device} change={change} config={from.value} />
      )}
      <div class="stack tight">
        <Checkbox label="Read-only" checked={device.readOnly} onChange={(readOnly) => change({ readOnly })} />
        <Checkbox
          label={`Also reachable from MB+, as node.1.${device.unit || "unit"}.0.0`}
          checked={device.fromMbplus}
          onChange={(fromMbplus) => change({ fromMbplus })}
        />
      </div>
      {result &&
        displacedBy(device, from.value).map((what) => (
          <Notice key={what} tone="warn">
            {what} already has a route. Its requests will go to this device instead.
          </Notice>
        ))}
      <ProblemList tone="bad" problems={errors.filter((error) => !blanks.includes(error))} />
      <ProblemList tone="neutral" problems={blanks} />
      {result && <Diff text={result.diff} />}
    </Dialog>
  );
}

import type { JSX } from "preact";
import type { Write } from "../../api/openapi";
import { capitalized, count, dateAndTime, hex, preciseDateAndTime, spacedHex } from "../../lib/format";
import { useLocation } from "../../lib/location";
import { Button } from "../../ui/button";
import { TextField } from "../../ui/fields";
import { Form } from "../../ui/form";
import { Badge, type Tone } from "../../ui/surfaces";
import { type Column, Table } from "../../ui/table";
import { PeriodFields, periodIn } from "./period";
import { Results } from "./search";
import { useSearchForm } from "./use-form";

const MASK_WRITE = 22;
const REFERENCE_DIGITS = 6;

const OUTCOMES: Record<Write["outcome"], { tone: Tone; label: string }> = {
  ok: { tone: "good", label: "Written" },
  exception: { tone: "warn", label: "Refused by the device" },
  refused: { tone: "warn", label: "Never sent" },
  unknown: { tone: "bad", label: "May have been written" },
};

/** The address, counted from 0, that "400101" or "100" means. */
function addressIn(text: string): number | undefined {
  if (!/^\d+$/.test(text)) return undefined;
  return text.length === REFERENCE_DIGITS ? Number(text.slice(1)) - 1 : Number(text);
}

/** The value at `wanted` stands out. */
function Values({ write, wanted }: { write: Write; wanted: number | undefined }): JSX.Element {
  const { address, values } = write;
  if (address === null) return <code>{spacedHex(write.data)}</code>;
  if (write.function === MASK_WRITE)
    return <code>{`AND ${hex(values[0] ?? 0, 4)}, OR ${hex(values[1] ?? 0, 4)}`}</code>;
  // The search finds a write by the client's address and by the device's.
  const index = [address, write.device_address ?? address]
    .map((first) => (wanted ?? -1) - first)
    .find((offset) => offset >= 0 && offset < values.length);
  if (values.length < 2 || index === undefined) return <code>{values.join(" ")}</code>;
  return (
    <code>
      {values.slice(0, index).join(" ")} <mark>{values[index]}</mark> {values.slice(index + 1).join(" ")}
    </code>
  );
}

function Place({
  write: { reference, address, device_address, quantity, function: code },
}: {
  write: Write;
}): JSX.Element {
  if (address === null) return <>Function {code}</>;
  return (
    <>
      {reference}
      <p class="hint">{quantity > 1 ? `addresses ${address} to ${address + quantity - 1}` : `address ${address}`}</p>
      {device_address !== null && device_address !== address && <p class="hint">in the device from {device_address}</p>}
    </>
  );
}

const columnsFor = (wanted: number | undefined): Column<Write>[] => [
  {
    title: "Time",
    cell: (row) => (
      <>
        {preciseDateAndTime(row.time)}
        {row.count > 1 && (
          <p class="hint">
            {count(row.count)} times, until {dateAndTime(row.last)}
          </p>
        )}
      </>
    ),
  },
  {
    title: "Client",
    cell: ({ client, role }) => (
      <>
        {client}
        {role && <p class="hint">as {role}</p>}
      </>
    ),
  },
  { title: "Device", cell: (row) => row.destination || <span class="muted">None</span> },
  { title: "Register", cell: (row) => <Place write={row} /> },
  { title: "Values", style: "prose", cell: (row) => <Values write={row} wanted={wanted} /> },
  {
    title: "Outcome",
    style: "prose",
    cell: ({ outcome, cause, simulated }) => (
      <>
        <Badge tone={OUTCOMES[outcome].tone}>{OUTCOMES[outcome].label}</Badge>{" "}
        {simulated && <Badge tone="warn">Simulated</Badge>}
        {cause && <p class="hint">{capitalized(cause)}</p>}
      </>
    ),
  },
];

export function Writes(): JSX.Element {
  const { query } = useLocation();
  const filters = {
    address: query.get("address") ?? "",
    client: query.get("client") ?? "",
    destination: query.get("destination") ?? "",
  };
  const period = periodIn(query, "all");
  const form = useSearchForm("writes", filters, period);
  return (
    <>
      <Form inline onSubmit={() => form.search()}>
        <TextField
          label="Register"
          placeholder="400101 or 100"
          value={form.typed.address}
          onInput={(address) => form.type({ address })}
        />
        <TextField
          label="Client"
          placeholder="Any"
          value={form.typed.client}
          onInput={(client) => form.type({ client })}
        />
        <TextField
          label="Device"
          placeholder="Any"
          value={form.typed.destination}
          onInput={(destination) => form.type({ destination })}
        />
        <PeriodFields value={form.period} onChange={form.choosePeriod} />
        <Button kind="primary">Search</Button>
      </Form>
      <Results<Write> title="Writes" search={{ list: "writes", period, filters }}>
        {(rows) => (
          <Table
            columns={columnsFor(addressIn(filters.address))}
            rows={rows}
            rowKey={(row) => row.cursor}
            empty="No such write is recorded. Six digits are a reference, as 400101; fewer are an address, counted from 0."
          />
        )}
      </Results>
    </>
  );
}

import type { ComponentChildren, JSX } from "preact";
import type { LogEntry } from "../../api/openapi";
import { capitalized, isToday, milliseconds, preciseMoment, spacedHex } from "../../lib/format";
import { openDialog } from "../../ui/dialog";
import { Badge, type Tone } from "../../ui/surfaces";
import { type Column, Table } from "../../ui/table";
import { routeOf, senderOf } from "../record-links";
import { EntryDialog, inShort, outcomeOf, savedBy } from "./entry";

const TONES: Record<LogEntry["outcome"], Tone | undefined> = { ok: undefined, exception: "warn", failure: "bad" };

const showEntry = (entry: LogEntry): void => openDialog((close) => <EntryDialog entry={entry} onClose={close} />);

const TIME: Column<LogEntry> = {
  title: "Time",
  cell: (row) => (
    <button type="button" class="link" onClick={() => showEntry(row)}>
      {preciseMoment(row.time)}
    </button>
  ),
};

const LEADING: Column<LogEntry>[] = [
  { title: "From", width: "7.5rem", cell: senderOf },
  { title: "Route", width: "16rem", cell: routeOf },
];

const DECODED: Column<LogEntry>[] = [
  { title: "Request", cell: (row) => capitalized(inShort(row.request_text)) },
  {
    title: "Reply",
    cell: (row) => (
      <span class="toned">
        {savedBy(row) && <Badge tone="info">{savedBy(row)}</Badge>} {outcomeOf(row)}
      </span>
    ),
  },
];

const HEX: Column<LogEntry>[] = [
  { title: "Request", style: "mono", cell: (row) => spacedHex(row.request) },
  { title: "Reply", style: "mono", cell: (row) => spacedHex(row.reply) },
];

const LATENCY: Column<LogEntry> = {
  title: "Latency",
  style: "end",
  width: "5.75rem",
  cell: (row) => milliseconds(row.latency_ms),
};

interface Props {
  /** Newest first. */
  entries: LogEntry[] | undefined;
  inHex: boolean;
  empty: ComponentChildren;
}

export function LogTable({ entries, inHex, empty }: Props): JSX.Element {
  const oldest = entries?.at(-1);
  const time = { ...TIME, width: oldest && !isToday(oldest.time) ? "13rem" : "7.75rem" };
  return (
    <Table
      windowed
      columns={[time, ...LEADING, ...(inHex ? HEX : DECODED), LATENCY]}
      rows={entries}
      rowKey={(row) => row.sequence}
      tone={(row) => TONES[row.outcome]}
      onRowClick={showEntry}
      empty={empty}
    />
  );
}

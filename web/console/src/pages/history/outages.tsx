import type { JSX } from "preact";
import { status } from "../../api/status";
import { clock, count, dateAndTime, day } from "../../lib/format";
import { useLocation } from "../../lib/location";
import { Button } from "../../ui/button";
import { optionsOf, SelectField, TextField } from "../../ui/fields";
import { Form } from "../../ui/form";
import { Badge } from "../../ui/surfaces";
import { type Column, Table } from "../../ui/table";
import { showEvent } from "./event-dialog";
import { causeOf, clientsOf, endingOf, isInstant, type JournalEvent, KindBadge, lengthOf, subjectOf } from "./events";
import { PeriodFields, periodIn } from "./period";
import { Results } from "./search";
import { Timeline } from "./timeline";
import { useSearchForm } from "./use-form";

const SELECTIONS = {
  outages: { label: "Outages and starts", kinds: "outage,link,line,overload,backup,script,start,stop,gap" },
  refusals: { label: "Other failed requests", kinds: "unanswered,refusal,exception" },
  changes: { label: "Programming and changes", kinds: "programming,configuration,role,clock" },
  all: { label: "Everything", kinds: "" },
};

function End({ event }: { event: JournalEvent }): JSX.Element | null {
  const { start, end } = event;
  if (end === null) return <Badge tone="info">Goes on</Badge>;
  if (isInstant(event)) return null;
  return (
    <>
      <span class="narrow-only">to </span>
      {day(end) === day(start) ? clock(end) : dateAndTime(end)}
      {endingOf(event) && <p class="hint">{endingOf(event)}</p>}
    </>
  );
}

const COLUMNS: Column<JournalEvent>[] = [
  {
    title: "Start",
    cell: (row) => (
      <button type="button" class="link" onClick={() => showEvent(row)}>
        {dateAndTime(row.start)}
      </button>
    ),
  },
  { title: "End", cell: (row) => <End event={row} /> },
  {
    title: "Duration",
    style: "end",
    cell: (row) => !isInstant(row) && lengthOf(row, status.value?.host.time ?? row.last),
  },
  { title: "What", cell: (row) => <KindBadge event={row} /> },
  { title: "Device", cell: (row) => row.destination || subjectOf(row) },
  {
    title: "Cause",
    style: "prose",
    cell: (row) => (
      <>
        {causeOf(row)} {row.simulated && <Badge tone="warn">Simulated</Badge>}
        {row.clients.length > 0 && <p class="hint">from {clientsOf(row)}</p>}
      </>
    ),
  },
  {
    title: "Requests",
    style: "end",
    cell: (row) =>
      row.requests > 0 && (
        <>
          {count(row.requests)}
          <span class="narrow-only"> {row.requests === 1 ? "request" : "requests"}</span>
        </>
      ),
  },
];

export function Outages(): JSX.Element {
  const { query } = useLocation();
  const named = query.get("show") ?? "";
  const show = Object.hasOwn(SELECTIONS, named) ? (named as keyof typeof SELECTIONS) : "outages";
  const [destination, client] = [query.get("destination") ?? "", query.get("client") ?? ""];
  const period = periodIn(query, "day");
  const form = useSearchForm("outages", { show, destination, client }, period);
  const { label, kinds } = SELECTIONS[show];
  return (
    <>
      <Form inline onSubmit={() => form.search()}>
        <PeriodFields value={form.period} onChange={form.choosePeriod} />
        <SelectField
          label="List"
          value={show}
          options={optionsOf(SELECTIONS)}
          onChange={(next) => form.search({ show: next })}
        />
        <TextField
          label="Device"
          placeholder="Any"
          value={form.typed.destination}
          onInput={(text) => form.type({ destination: text })}
        />
        <TextField
          label="Client"
          placeholder="Any"
          value={form.typed.client}
          onInput={(text) => form.type({ client: text })}
        />
        <Button kind="primary">Search</Button>
      </Form>
      <Timeline period={period} destination={destination} />
      <Results<JournalEvent>
        title={label}
        search={{ list: "events", period, filters: { kind: kinds, destination, client } }}
      >
        {(rows) => (
          <Table
            columns={COLUMNS}
            rows={rows}
            rowKey={(row) => row.id}
            onRowClick={showEvent}
            empty="Nothing of that kind is recorded in this period."
          />
        )}
      </Results>
    </>
  );
}

import type { JSX } from "preact";
import { useState } from "preact/hooks";
import { request } from "../../api/client";
import type { AuditEntry } from "../../api/openapi";
import { useAnswer } from "../../api/use-poll";
import { download } from "../../lib/files";
import { count, dateAndTime, plural } from "../../lib/format";
import { Button } from "../../ui/button";
import { Badge, Card } from "../../ui/surfaces";
import { type Column, Table } from "../../ui/table";

const PAGE_SIZE = 100;

const resultOf = (row: AuditEntry): string =>
  (row.ok ? "Done" : "Failed") + (row.count > 1 ? ` ${count(row.count)} times` : "");

const COLUMNS: Column<AuditEntry>[] = [
  { title: "Time", cell: (row) => dateAndTime(row.time) },
  { title: "User", cell: (row) => row.user },
  { title: "From", style: "mono", cell: (row) => row.source },
  { title: "Action", cell: (row) => row.action },
  { title: "Result", cell: (row) => <Badge tone={row.ok ? "good" : "bad"}>{resultOf(row)}</Badge> },
  { title: "Detail", style: "prose", cell: (row) => row.detail },
];

interface Filter {
  search: string;
  /** A day by the browser's calendar, as "2026-03-01"; empty for all. */
  day: string;
}

function queryOf({ search, day }: Filter, more: Record<string, string>): string {
  const query = new URLSearchParams({ search, ...more });
  // A year passes through 0002 and 0020 while it is typed.
  if (/^2[01]\d\d-/.test(day)) {
    query.set("since", new Date(`${day}T00:00`).toISOString());
    query.set("until", new Date(`${day}T23:59:59.999`).toISOString());
  }
  return `audit?${query}`;
}

interface AuditPage {
  entries: AuditEntry[];
  hasOlder: boolean;
  total: number;
}

async function fetchPage(filter: Filter, cursor?: string): Promise<AuditPage> {
  const reply = await request("GET", queryOf(filter, { limit: String(PAGE_SIZE + 1), ...(cursor && { cursor }) }));
  const entries: AuditEntry[] = await reply.json();
  return {
    entries: entries.slice(0, PAGE_SIZE),
    hasOlder: entries.length > PAGE_SIZE,
    total: Number(reply.headers.get("X-Total-Count")),
  };
}

export function Audit(): JSX.Element {
  // `cursors` has one for each page that is newer than the one shown.
  const [view, setView] = useState({ search: "", day: "", cursors: [] as string[] });
  const { search, day, cursors } = view;
  const page = useAnswer(() => fetchPage(view, cursors.at(-1)), [view], 150);
  const filterBy = (changes: Partial<Filter>): void => setView({ ...view, ...changes, cursors: [] });
  const turnTo = (next: string[]): void => setView({ ...view, cursors: next });
  const save = async (): Promise<void> =>
    download("audit.csv", await (await request("GET", queryOf(view, { format: "csv" }))).blob());

  const skipped = cursors.length * PAGE_SIZE;
  const isFiltered = search.trim() !== "" || day !== "";
  const actions = (
    <>
      <Button onClick={() => filterBy({})}>Refresh</Button>
      <Button onClick={save}>Download CSV</Button>
    </>
  );
  return (
    <Card title="Audit log" subtitle="Who changed or wrote what, newest first." actions={actions} flush>
      <div class="toolbar row">
        <input
          type="search"
          aria-label="Search the audit log"
          placeholder="Search"
          value={search}
          onInput={(event) => filterBy({ search: event.currentTarget.value })}
        />
        <input
          type="date"
          aria-label="Day"
          value={day}
          onInput={(event) => filterBy({ day: event.currentTarget.value })}
        />
        <div class="row push">
          <output class="hint">
            {page?.entries.length
              ? `${count(skipped + 1)} to ${count(skipped + page.entries.length)} of ${plural(page.total, "entry", "entries")}`
              : ""}
          </output>
          <Button compact disabled={cursors.length === 0} onClick={() => turnTo(cursors.slice(0, -1))}>
            Newer
          </Button>
          <Button
            compact
            disabled={page?.hasOlder === false}
            onClick={() => page && turnTo([...cursors, page.entries.at(-1)?.cursor ?? ""])}
          >
            Older
          </Button>
        </div>
      </div>
      <Table
        columns={COLUMNS}
        rows={page?.entries}
        empty={isFiltered ? "Nothing in the audit log matches." : "Nothing has been changed yet."}
      />
    </Card>
  );
}

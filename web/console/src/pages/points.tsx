import type { JSX } from "preact";
import { useState } from "preact/hooks";
import { post } from "../api/client";
import type { Counters, ListeningPoint } from "../api/openapi";
import { useStatus } from "../api/status";
import { usePoll } from "../api/use-poll";
import { capitalized, count, inWords, milliseconds, moment, plural } from "../lib/format";
import { href } from "../lib/location";
import { AdminOnly } from "../ui/admin-only";
import { Button } from "../ui/button";
import { confirmThen } from "../ui/dialog";
import { Checkbox } from "../ui/fields";
import { Badge, Card, Page } from "../ui/surfaces";
import { actionsColumn, type Column, countColumn, Table } from "../ui/table";

/** The reads that were answered without a trip of their own. */
export function describeSavedReads({ shared_reads, cached_reads, transactions }: Counters): string {
  const saved = shared_reads + cached_reads;
  if (saved === 0) return "None yet";
  const share = Number(((100 * saved) / transactions).toFixed(1));
  return `${count(shared_reads)} shared, ${count(cached_reads)} cached: ${share}% of requests`;
}

const reset = (point: ListeningPoint): Promise<unknown> => post(`listening-points/${point.id}/reset`);

function Errors({ point }: { point: ListeningPoint }): JSX.Element {
  const causes = Object.entries(point.errors_by_cause).sort(([, a], [, b]) => b - a);
  return (
    <>
      <span class={point.errors > 0 ? "bad toned" : undefined}>{count(point.errors)}</span>
      {causes.map(([cause, times]) => (
        <p key={cause} class="hint">
          {inWords(cause)}
          {causes.length > 1 && `: ${count(times)}`}
        </p>
      ))}
    </>
  );
}

const COLUMNS: Column<ListeningPoint>[] = [
  {
    title: "Listening point",
    cell: ({ id, reset_at }) => (
      <>
        <a href={href("traffic", { point: id })}>{id}</a>
        {reset_at && <p class="hint">reset {moment(reset_at)}</p>}
      </>
    ),
  },
  countColumn("Requests", (row) => row.transactions),
  { title: "Errors", style: "end", cell: (row) => <Errors point={row} /> },
  countColumn("Device exceptions", (row) => row.device_exceptions),
  countColumn("Reads saved", (row) => row.shared_reads + row.cached_reads),
  {
    title: "Mean latency",
    style: "end",
    cell: (row) => (row.transactions > 0 ? milliseconds(row.latency_sum_ms / row.transactions) : "–"),
  },
  {
    title: "Status",
    cell: ({ status }) => <Badge tone={status === "normal" ? "neutral" : "warn"}>{capitalized(status)}</Badge>,
  },
  { title: "State", width: "10rem", cell: (row) => inWords(row.state) },
  countColumn("Records", (row) => row.records),
  actionsColumn((row) => (
    <AdminOnly>
      <Button compact label={`Reset ${row.id}`} onClick={() => reset(row)}>
        Reset
      </Button>
    </AdminOnly>
  )),
];

export function PointsPage(): JSX.Element {
  const points = usePoll<ListeningPoint[]>("listening-points");
  const { started } = useStatus();
  const [showUnused, setShowUnused] = useState(false);
  const used = points?.filter((point) => point.since_start.transactions > 0 || point.status !== "normal");
  const askToResetAll = (): void =>
    confirmThen(
      "Reset the counters of every point?",
      "They go back to zero on this page, for all users. The metrics, the logs and the history stay.",
      "Reset all",
      async () => {
        for (const point of used ?? []) await reset(point);
      },
    );

  const actions = (
    <>
      <Checkbox label="Show unused points" checked={showUnused} onChange={setShowUnused} />
      <AdminOnly>
        <Button onClick={askToResetAll}>Reset all</Button>
      </AdminOnly>
    </>
  );
  const subtitle =
    points &&
    used &&
    `${count(used.length)} of ${plural(points.length, "point")} in use. The bridge started at ${moment(started)}`;
  return (
    <Page
      title="Listening points"
      subtitle="Where requests come in: one for each Ethernet unit, MB+ slave path and serial master."
    >
      <Card title="Counters since the last reset" subtitle={subtitle} actions={actions} flush>
        <Table
          columns={COLUMNS}
          rows={showUnused ? points : used}
          rowKey={(row) => row.id}
          empty="No request has come in yet."
        />
      </Card>
    </Page>
  );
}

import type { JSX } from "preact";
import type { Failover } from "../../api/openapi";
import { useStatus } from "../../api/status";
import { usePoll } from "../../api/use-poll";
import { ago, capitalized } from "../../lib/format";
import { Badge, Card } from "../../ui/surfaces";
import { type Column, countColumn, Table } from "../../ui/table";

function describeReturn({ serving, sound_s, return_after_s }: Failover): string {
  if (serving === "main") return "";
  if (sound_s === null) return `After ${return_after_s} s of answers`;
  return `In ${Math.max(1, Math.ceil(return_after_s - sound_s))} s`;
}

const COLUMNS: Column<Failover>[] = [
  { title: "Main", style: "mono", cell: (row) => row.main },
  { title: "Backup", style: "mono", cell: (row) => row.backup },
  {
    title: "Serving",
    cell: ({ serving }) => <Badge tone={serving === "main" ? "good" : "warn"}>{capitalized(serving)}</Badge>,
  },
  { title: "Switched", cell: (row) => ago(row.since_switch_s ?? 0) },
  { title: "Returns", cell: describeReturn },
  countColumn("Outages", (row) => row.switches),
  { title: "Last cause", style: "prose", cell: (row) => capitalized(row.cause) },
];

function FailoverCard(): JSX.Element | null {
  const switched = usePoll<Failover[]>("failovers")?.filter(({ switches }) => switches > 0) ?? [];
  if (switched.length === 0) return null;
  switched.sort((a, b) => Number(b.serving === "backup") - Number(a.serving === "backup"));
  return (
    <Card title="Backups" subtitle="Destinations whose backup serves, or has served." flush>
      <Table columns={COLUMNS} rows={switched} empty="" />
    </Card>
  );
}

/** Nothing, and no polling, until a backup has served. */
export function Failovers(): JSX.Element | null {
  return useStatus().totals.backup_switches ? <FailoverCard /> : null;
}

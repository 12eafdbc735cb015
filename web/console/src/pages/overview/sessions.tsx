import type { JSX } from "preact";
import { call } from "../../api/client";
import type { Session } from "../../api/openapi";
import { usePoll } from "../../api/use-poll";
import { duration } from "../../lib/format";
import { AdminOnly } from "../../ui/admin-only";
import { Button } from "../../ui/button";
import { confirmThen } from "../../ui/dialog";
import { Card } from "../../ui/surfaces";
import { actionsColumn, type Column, Table } from "../../ui/table";

function release({ id, holder, destination }: Session): void {
  confirmThen(
    `Release ${destination}?`,
    `The programmer at ${holder} loses its session, and is refused until it connects anew or pauses. A download that is under way will break off.`,
    "Release",
    () => call("DELETE", `sessions/${id}`),
  );
}

const COLUMNS: Column<Session>[] = [
  { title: "Device", style: "mono", cell: (row) => row.destination },
  { title: "Held by", style: "mono", cell: (row) => row.holder },
  { title: "For", cell: (row) => duration(row.held_s) },
  { title: "Idle", cell: (row) => duration(row.idle_s) },
  actionsColumn((row) => (
    <AdminOnly>
      <Button compact label={`Release ${row.destination}`} onClick={() => release(row)}>
        Release
      </Button>
    </AdminOnly>
  )),
];

export function Sessions(): JSX.Element {
  const sessions = usePoll<Session[]>("sessions");
  return (
    <Card title="Programming sessions" flush>
      <Table columns={COLUMNS} rows={sessions} rowKey={(row) => row.id} empty="Nobody is programming a device." />
    </Card>
  );
}

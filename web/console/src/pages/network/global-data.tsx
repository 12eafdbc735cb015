import type { JSX } from "preact";
import type { GlobalData as Reply } from "../../api/openapi";
import { useStatus } from "../../api/status";
import { usePoll } from "../../api/use-poll";
import { hex } from "../../lib/format";
import { Card } from "../../ui/surfaces";
import { type Column, Table } from "../../ui/table";
import { whyUnknown } from "./unknown";

const COLUMNS: Column<{ node: number; words: number[] }>[] = [
  { title: "Node", width: "5rem", cell: (row) => row.node },
  { title: "Words", width: "5rem", cell: (row) => row.words.length },
  {
    title: "Data, in hex",
    style: "prose",
    cell: (row) => <code>{row.words.map((word) => hex(word, 4)).join(" ")}</code>,
  },
];

export function GlobalData(): JSX.Element {
  const { link } = useStatus();
  const reply = usePoll<Reply>("mbplus/global-data");
  const empty = reply?.nodes ? "No node sends global data." : `Unknown. ${whyUnknown(link, "the global data")}.`;
  return (
    <Card title="Global data" subtitle="What each node sends with the token." flush>
      <Table columns={COLUMNS} rows={reply && (reply.nodes ?? [])} empty={empty} />
    </Card>
  );
}

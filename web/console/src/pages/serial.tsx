import type { JSX } from "preact";
import type { LinkLine, Port } from "../api/openapi";
import { useStatus } from "../api/status";
import { usePoll } from "../api/use-poll";
import { capitalized, inWords } from "../lib/format";
import { href } from "../lib/location";
import { Badge, Card, Page } from "../ui/surfaces";
import { type Column, countColumn, Table } from "../ui/table";
import { ScriptCard } from "./script-card";

const LINE_COLUMNS: Column<LinkLine>[] = [
  { title: "Device", style: "mono", cell: (row) => row.device },
  {
    title: "State",
    style: "prose",
    cell: ({ open, problem }) => (
      <>
        <Badge tone={open ? "good" : "bad"}>{open ? "Open" : "Not open"}</Badge> {capitalized(problem)}
      </>
    ),
  },
  countColumn("Sent", (row) => row.frames_sent),
  countColumn("Received", (row) => row.frames_received),
  countColumn("Bad frames", (row) => row.bad_frames),
  countColumn("Timeouts", (row) => row.timeouts),
  countColumn("Late replies", (row) => row.late_replies),
];

const PORT_COLUMNS: Column<Port>[] = [
  { title: "Port", cell: (row) => row.port },
  { title: "Attached", cell: (row) => inWords(row.attached) },
  ...LINE_COLUMNS,
  countColumn("Queued", (row) => row.queued),
];

/** The lines of the serial link, if that is the link. */
export function GatewayLines(): JSX.Element | null {
  const { lines } = useStatus().link;
  if (lines.length === 0) return null;
  return (
    <Card
      title="Lines to the MB+ gateway"
      subtitle="An open line says nothing about the MB+ cable behind the gateway."
      flush
    >
      <Table columns={LINE_COLUMNS} rows={lines} empty="" />
    </Card>
  );
}

export function SerialPage(): JSX.Element {
  const ports = usePoll<Port[]>("ports");
  const none = useStatus().role === "standby" ? "A standby opens no port." : "No serial port is configured.";
  const settings = (
    <a class="button" href={href("settings/serial")}>
      Port settings
    </a>
  );
  return (
    <Page
      title="Serial ports"
      subtitle="Modbus RTU, ASCII and scripted lines on this host or on terminal servers."
      actions={settings}
    >
      <Card
        title="Ports"
        subtitle="Bad frames point to the baud rate, parity or wiring; late replies to a timeout that is too short."
        flush
      >
        <Table columns={PORT_COLUMNS} rows={ports} empty={none} />
      </Card>
      {ports?.map(({ port, script }) => script && <ScriptCard key={port} port={port} script={script} />)}
      <GatewayLines />
    </Page>
  );
}

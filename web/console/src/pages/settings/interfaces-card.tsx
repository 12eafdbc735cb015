import type { JSX } from "preact";
import type { InterfaceCounters, NetworkInterface } from "../../api/openapi";
import { usePoll } from "../../api/use-poll";
import { count } from "../../lib/format";
import { Badge, Card, Notice, type Tone, Unknown } from "../../ui/surfaces";
import { type Column, countColumn, Table } from "../../ui/table";

const LEAST_PAUSE_MS = 2000;

const LINKS: Record<NetworkInterface["link"], [Tone, string]> = {
  up: ["good", "Up"],
  down: ["bad", "No link"],
  off: ["neutral", "Off"],
};

function speedOf({ link, speed_mbit, duplex, loopback }: NetworkInterface): JSX.Element | string {
  if (loopback || link !== "up") return "";
  if (speed_mbit === null) return <Unknown />;
  return `${count(speed_mbit)} Mbit/s${duplex ? `, ${duplex} duplex` : ""}`;
}

const inAndOut = (title: string, figure: keyof InterfaceCounters): Column<NetworkInterface> => ({
  title: `${title} in / out`,
  style: "end",
  cell: ({ received, sent }) => `${count(received[figure])} / ${count(sent[figure])}`,
});

const COLUMNS: Column<NetworkInterface>[] = [
  { title: "Interface", style: "mono", cell: ({ name }) => name },
  { title: "Link", cell: ({ link }) => <Badge tone={LINKS[link][0]}>{LINKS[link][1]}</Badge> },
  { title: "Speed", cell: speedOf },
  inAndOut("Packets", "packets"),
  inAndOut("Errors", "errors"),
  inAndOut("Drops", "drops"),
  countColumn("Collisions", ({ collisions }) => collisions),
  { title: "MAC address", style: "mono", cell: ({ mac }) => mac },
];

export function InterfacesCard(): JSX.Element {
  const interfaces = usePoll<NetworkInterface[]>("interfaces", LEAST_PAUSE_MS);
  const halfDuplex = interfaces?.filter(({ duplex }) => duplex === "half").map(({ name }) => name) ?? [];
  return (
    <>
      <Card
        title="Ethernet interfaces"
        subtitle="The host's own counts since it started, for all of its programs. Errors that keep rising point to the cable or the switch's port."
        flush
      >
        <Table columns={COLUMNS} rows={interfaces} rowKey={({ name }) => name} empty="The host has no interface." />
      </Card>
      {halfDuplex.length > 0 && (
        <Notice tone="warn">
          Half duplex on {halfDuplex.join(", ")}. If the switch's port is fixed at full duplex, packets get lost: let
          both ends negotiate.
        </Notice>
      )}
    </>
  );
}

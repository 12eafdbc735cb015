import type { JSX } from "preact";
import { useState } from "preact/hooks";
import { get } from "../../api/client";
import type { Capture } from "../../api/openapi";
import { useRepeated } from "../../api/use-poll";
import { download } from "../../lib/files";
import { count, preciseMoment, spacedHex } from "../../lib/format";
import { Button } from "../../ui/button";
import { Card, Facts } from "../../ui/surfaces";
import { type Column, Table } from "../../ui/table";

const COLUMNS: Column<Capture["latest"][number]>[] = [
  { title: "Time", style: "mono", width: "9rem", cell: (row) => preciseMoment(row.time) },
  { title: "Bytes", width: "5rem", cell: (row) => row.bytes.length / 2 },
  { title: "Frame", style: "prose", cell: (row) => <code>{spacedHex(row.bytes)}</code> },
];

/** What the HDLC link overhears, for finding the wire profile of a real network. */
export function RawFrames(): JSX.Element {
  const [capture, setCapture] = useState<Capture | null>(null);
  const [paused, setPaused] = useState(false);
  useRepeated(
    async (isStopped) => {
      const reply = paused ? capture : await get<Capture | null>("mbplus/capture");
      if (!isStopped()) setCapture(reply);
    },
    [paused],
  );

  const actions = (
    <>
      <Button onClick={() => setPaused(!paused)}>{paused ? "Resume" : "Pause"}</Button>
      <Button onClick={() => download("mbplus-frames.json", JSON.stringify(capture, null, 2))}>Save</Button>
    </>
  );
  return (
    <>
      <Card
        title="Heard on the cable"
        subtitle="CRC errors and few good frames mean that the wire profile does not fit."
      >
        <Facts
          facts={[
            ["Frames", capture && count(capture.frames)],
            ["CRC errors", capture && count(capture.crc_errors)],
            ["Addresses heard", capture && (capture.heard.join(", ") || "None")],
          ]}
        />
      </Card>
      <Card title="Latest frames" actions={actions} flush>
        <Table columns={COLUMNS} rows={capture?.latest.slice().reverse()} empty="Nothing has been heard yet." />
      </Card>
    </>
  );
}

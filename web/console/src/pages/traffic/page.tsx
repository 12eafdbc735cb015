import type { JSX } from "preact";
import { useEffect, useState } from "preact/hooks";
import { call, get } from "../../api/client";
import type { ListeningPoint, LogEntry } from "../../api/openapi";
import { useStatus } from "../../api/status";
import { usePoll } from "../../api/use-poll";
import { download } from "../../lib/files";
import { moment, plural } from "../../lib/format";
import { go, href, useLocation } from "../../lib/location";
import { AdminOnly } from "../../ui/admin-only";
import { Button } from "../../ui/button";
import { confirmThen } from "../../ui/dialog";
import { Checkbox, SelectField, TextField } from "../../ui/fields";
import { Card, Notice, Page } from "../../ui/surfaces";
import { entryLine } from "./entry";
import { LogTable } from "./log-table";
import { toPcap } from "./pcap";
import { MAX_ENTRIES_A_POLL, useLog } from "./use-log";

/** The list of points is long and seldom changes. */
const POINTS_PAUSE_MS = 5000;
/** The daemon searches once the typing has stopped for so long. */
const TYPING_PAUSE_MS = 200;

const inUse = (points: ListeningPoint[] = []): string[] =>
  points.filter((point) => point.since_start.transactions > 0).map((point) => point.id);

function askToClear(point: string, onCleared: () => void): void {
  const title = point ? `Clear the log of ${point}?` : "Clear every log?";
  confirmThen(title, "The entries are removed from the bridge, for all users.", "Clear", async () => {
    const ids = point ? [point] : inUse(await get<ListeningPoint[]>("listening-points"));
    for (const id of ids) await call("DELETE", `listening-points/${encodeURIComponent(id)}/log`);
    onCleared();
  });
}

function saveLog(entries: LogEntry[], simulated: boolean): void {
  const lines = entries.map(entryLine).reverse();
  if (simulated) lines.unshift("The MB+ network was simulated: its values do not come from a real plant.");
  download("mbpbridge.log", `${lines.join("\n")}\n`);
}

function saveCapture(entries: LogEntry[], simulated: boolean): void {
  download(simulated ? "simulated-capture.pcap" : "capture.pcap", toPcap(entries.slice().reverse()));
}

/** How far back the daemon's logs go. Each point has its own, so a busy one forgets sooner. */
function Reach({ points }: { points: ListeningPoint[] }): JSX.Element | null {
  const since = (some: ListeningPoint[]): string[] => some.flatMap((point) => point.log_since ?? []).sort();
  const [oldest] = since(points);
  if (!oldest) return null;
  const complete = since(points.filter((point) => point.log_full)).at(-1) ?? oldest;
  const held = points.reduce((sum, point) => sum + point.log_entries, 0);
  return (
    <p class="toolbar hint">
      The filter searches all that the bridge holds: {plural(held, "request")}, back to {moment(oldest)}
      {complete > oldest && `, but on its busiest point only to ${moment(complete)}`}. Older writes and outages are in{" "}
      <a href={href("history/writes")}>History</a>.
    </p>
  );
}

function PointChooser({ point, points }: { point: string; points: ListeningPoint[] }): JSX.Element {
  const ids = new Set(["", ...inUse(points), point]);
  return (
    <SelectField
      label="Listening point"
      value={point}
      options={[...ids].map((id) => [id, id || "All"])}
      onChange={(id) => go("traffic", id ? { point: id } : {})}
    />
  );
}

export function TrafficPage(): JSX.Element {
  const { logging, link } = useStatus();
  const point = useLocation().query.get("point") ?? "";
  const [filter, setFilter] = useState("");
  const [failuresOnly, setFailuresOnly] = useState(false);
  const [inHex, setInHex] = useState(false);
  const [paused, setPaused] = useState(false);
  const [search, setSearch] = useState("");
  useEffect(() => {
    const timer = setTimeout(() => setSearch(filter.trim().toLowerCase()), TYPING_PAUSE_MS);
    return () => clearTimeout(timer);
  }, [filter]);
  const points = usePoll<ListeningPoint[]>("listening-points", POINTS_PAUSE_MS) ?? [];
  const log = useLog({ point, failuresOnly, search }, paused);
  const shown = log.entries;

  const actions = (
    <>
      <Button kind={paused ? "primary" : undefined} onClick={() => setPaused(!paused)}>
        {paused ? "Resume" : "Pause"}
      </Button>
      <AdminOnly>
        <Button onClick={() => askToClear(point, () => log.forget(point))}>Clear</Button>
      </AdminOnly>
      <Button disabled={!shown?.length} onClick={() => saveLog(shown ?? [], link.simulated)}>
        Save as text
      </Button>
      <Button disabled={!shown?.length} onClick={() => saveCapture(shown ?? [], link.simulated)}>
        Save for Wireshark
      </Button>
    </>
  );
  const gaps = log.hasGaps ? `. The page fetches ${MAX_ENTRIES_A_POLL} at a time, so some are left out` : "";
  return (
    <Page title="Traffic log" subtitle="Each request with its reply. Choose one to see all of it.">
      {logging !== "all" && (
        <Notice tone="neutral">
          The bridge logs {logging === "errors" ? "only errors" : "nothing"}. To see every request, set logging to “all”
          in <a href={href("settings/system")}>Settings</a>.
        </Notice>
      )}
      <Card
        title={paused ? "Paused" : "Live"}
        subtitle={`${plural(shown?.length ?? 0, "request")}, newest first${gaps}`}
        actions={actions}
        flush
      >
        <div class="toolbar inline-form">
          <PointChooser point={point} points={points} />
          <TextField label="Filter" placeholder="Anything that a row shows" value={filter} onInput={setFilter} />
          <Checkbox label="Failures only" checked={failuresOnly} onChange={setFailuresOnly} />
          <Checkbox label="Hex" checked={inHex} onChange={setInHex} />
        </div>
        <Reach points={points.filter(({ id }) => !point || id === point)} />
        <LogTable
          entries={shown}
          inHex={inHex}
          empty={
            log.isUnknownPoint
              ? `There is no listening point “${point}”: it has no record, and no request has come to it.`
              : "Nothing in the log matches."
          }
        />
      </Card>
    </Page>
  );
}

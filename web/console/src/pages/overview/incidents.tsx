import type { JSX } from "preact";
import { useState } from "preact/hooks";
import { get } from "../../api/client";
import { status } from "../../api/status";
import { useRepeated } from "../../api/use-poll";
import { capitalized, hex, plural } from "../../lib/format";
import { href } from "../../lib/location";
import { Badge } from "../../ui/surfaces";
import { clientsOf, endingOf, type JournalEvent, spanOf, subjectOf } from "../history/events";
import { RecordLinks } from "../record-links";
import { adviceOn } from "./advice";

export const MAX_INCIDENTS = 200;
const DAY_MS = 24 * 3_600_000;
const INCIDENTS = `events?kind=outage,overload,unanswered,refusal,exception&limit=${MAX_INCIDENTS}`;

/** Those that go on, and those of the last 24 hours, newest first. Undefined while loading. */
export function useIncidents(): JournalEvent[] | undefined {
  const [open, setOpen] = useState<JournalEvent[]>();
  const [stored, setStored] = useState<JournalEvent[]>([]);
  useRepeated(async (isStopped) => {
    const reply = await get<JournalEvent[]>(`${INCIDENTS}&open=true`);
    if (!isStopped()) setOpen(reply);
  }, []);
  // Apart from the open ones, so that a slow or failing disk does not hide those. The status warns of it.
  useRepeated(async (isStopped) => {
    if (!status.value || status.value.journal.state === "off") return setStored([]);
    const since = new Date(Date.parse(status.value.host.time) - DAY_MS).toISOString();
    const reply = await get<JournalEvent[]>(`${INCIDENTS}&since=${since}`).catch(() => null);
    if (reply && !isStopped()) setStored(reply);
  }, []);
  if (!open) return undefined;
  const ended = stored.filter(({ id, end }) => end !== null || !open.some((other) => other.id === id));
  return [...new Map([...open, ...ended].map((event) => [event.id, event])).values()].sort((a, b) => b.id - a.id);
}

function Fate({ incident: { kind, exception, request } }: { incident: JournalEvent }): JSX.Element | null {
  if (exception === null) return null;
  if (kind === "exception") return <Badge tone="warn">{hex(exception, 2)}: from the device</Badge>;
  return (
    <Badge tone={request?.maybe_sent ? "bad" : "warn"}>
      {hex(exception, 2)}: {request?.maybe_sent ? "may have been sent" : "never sent"}
    </Badge>
  );
}

export function IncidentRow({ incident, now }: { incident: JournalEvent; now: string }): JSX.Element {
  const { request, start, ending } = incident;
  return (
    <article class="incident">
      <div>
        <h3>
          {subjectOf(incident)} {ending === "recovered" && <Badge tone="good">Answers again</Badge>}
        </h3>
        <p class="small muted">from {clientsOf(incident)}</p>
        {request && (
          <p class="small links">
            <RecordLinks entry={{ ...request, time: start }} />
          </p>
        )}
      </div>
      <div>
        <p>
          <strong>{capitalized(incident.cause)}.</strong>
        </p>
        <p class="small muted">{adviceOn(incident)}</p>
      </div>
      <div class="small incident-facts">
        <Fate incident={incident} />
        <p class="muted" title={endingOf(incident)}>
          {capitalized(spanOf(incident, now))}
        </p>
        <p class="muted">
          {plural(incident.requests, "request")}
          {request && (
            <>
              {" · "}
              <a href={href("traffic", { point: request.point })}>Log</a>
            </>
          )}
        </p>
      </div>
    </article>
  );
}

import type { JSX } from "preact";
import { useState } from "preact/hooks";
import { get } from "../../api/client";
import type { Destination, Load, LogEntry, Port, Status } from "../../api/openapi";
import { secondsSince, useStatus } from "../../api/status";
import { usePoll, useRepeated } from "../../api/use-poll";
import { ago, capitalized, count, hex, plural } from "../../lib/format";
import { href } from "../../lib/location";
import { Icon, type IconName } from "../../ui/icon";
import { Badge, type Tone } from "../../ui/surfaces";
import { RecordLinks, routeOf } from "../record-links";
import { lastFailureOf } from "../script-card";
import { adviceFor } from "./advice";
import { isFailing } from "./destinations";
import { type Incident, withFailures } from "./incidents";
import { OverloadAdvice } from "./line-loads";

const RECENT_SECONDS = 60;
/** The status and the devices are fetched at different moments. */
const CLOCK_SLACK_SECONDS = 1;
const MAX_OPEN_INCIDENTS = 4;
const CAUSES_OF_OVERLOAD = ["expired", "queue_full", "client_gone"];

interface Summary {
  tone: Tone;
  icon: IconName;
  headline: string;
  detail: string;
}

function namesOf(destinations: { name: string }[]): string {
  const names = destinations.slice(0, MAX_OPEN_INCIDENTS).map(({ name }) => name);
  return names.join(", ") + (destinations.length > names.length ? ", …" : "");
}

/** The gravest thing that there is to say. */
function summarize(
  { link, links, totals, role }: Status,
  routes: { failing: number; recent: Incident[] },
  ports: Port[],
  destinations: Destination[],
  overloaded: Load[],
): Summary {
  const trouble = (tone: Tone, headline: string, detail: string): Summary => ({
    tone,
    icon: "alert",
    headline,
    detail,
  });
  if (role === "standby") {
    return {
      tone: "neutral",
      icon: "idle",
      headline: "This bridge is the standby",
      detail: "It answers every request with 0A.",
    };
  }
  const closed = ports.find((port) => !port.open);
  const silent = destinations.filter(isFailing);
  if (["down", "joining", "listening"].includes(link.state)) {
    const state = link.state === "listening" ? "only listening" : link.state;
    return trouble(link.state === "down" ? "bad" : "warn", `The MB+ link is ${state}`, link.detail);
  }
  const lost = links.find(({ state }) => state === "down");
  if (lost) return trouble("warn", `The MB+ link ${lost.name} is down`, `${lost.detail}. ${capitalized(link.detail)}`);
  if (link.peer_status === "sole_station") return trouble("bad", "The bridge is alone on MB+", link.detail);
  if (closed) return trouble("bad", `Serial port ${closed.port} is not open`, closed.problem);
  const stopped = ports.find(({ script }) => script?.state === "failed");
  if (stopped?.script) {
    return trouble("bad", `The script on serial port ${stopped.port} has failed`, lastFailureOf(stopped.script));
  }
  // No request comes in over it, so none fails.
  const closedLine = link.lines.find((line) => !line.open);
  if (closedLine) return trouble("bad", "A line from the MB+ gateway is not open", closedLine.problem);
  // Before the failing routes, which it explains.
  if (overloaded.length > 0) {
    const subject =
      overloaded.length === 1 ? `${capitalized(namesOf(overloaded))} is` : `${overloaded.length} lines are`;
    const alsoSilent = silent.length > 0 ? ` Also failing: ${namesOf(silent)}` : "";
    return trouble(
      "bad",
      `${subject} overloaded`,
      `Clients ask for more than can be carried, so some requests are lost.${alsoSilent}`,
    );
  }
  if (routes.recent.length > 0) {
    const headline = `${plural(routes.recent.length, "route")} failed in the last minute`;
    if (routes.failing === 0) return trouble("warn", headline, "Answers have come since.");
    // Their failures may have been pushed out of the daemon's list before the console saw them.
    const unlisted = silent.filter(({ name }) => !routes.recent.some(({ latest }) => latest.destination === name));
    return trouble("bad", headline, unlisted.length > 0 ? `Also silent when last asked: ${namesOf(unlisted)}` : "");
  }
  if (silent.length > 0) {
    return trouble("warn", `${plural(silent.length, "device")} did not answer when last asked`, namesOf(silent));
  }
  if (totals.transactions === 0) {
    return {
      tone: "neutral",
      icon: "idle",
      headline: "No requests yet",
      detail: "The bridge is running, and waits for its first request.",
    };
  }
  return {
    tone: "good",
    icon: "check",
    headline: "No route is failing",
    detail: "Every client's request of the last minute got its device's answer.",
  };
}

/** Gathered while the page is open. A daemon that has restarted counts from 1 again. */
function useIncidents(started: string): Incident[] | undefined {
  const [known, setKnown] = useState<{ started: string; incidents: Incident[] }>();
  useRepeated(
    async (isStopped) => {
      const failures = await get<LogEntry[]>("failures");
      if (isStopped()) return;
      setKnown((earlier) => ({
        started,
        incidents: withFailures(earlier?.started === started ? earlier.incidents : [], failures),
      }));
    },
    [started],
  );
  return known?.incidents;
}

/** Which route is failing and why: the first thing on the first page. */
export function Verdict({
  destinations,
  loads,
}: {
  destinations: Destination[] | undefined;
  loads: Load[] | undefined;
}): JSX.Element | null {
  const now = useStatus();
  const incidents = useIncidents(now.started);
  const ports = usePoll<Port[]>("ports");
  if (!incidents || !ports || !destinations || !loads) return null;

  // What the user tried from the console is no fault of the plant's.
  const recent = incidents.filter(
    ({ latest }) => latest.point !== "console" && secondsSince(latest.time, now) < RECENT_SECONDS,
  );
  const overloaded = loads.filter((load) => load.overloaded);
  // An overloaded line answers all the time, and loses requests all the same.
  const hasRecovered = ({ latest, failure }: Incident): boolean =>
    !(overloaded.length > 0 && CAUSES_OF_OVERLOAD.includes(failure.cause)) &&
    destinations.some(
      ({ name, since_last_reply_s: silence }) =>
        name === latest.destination &&
        silence !== null &&
        silence < secondsSince(latest.time, now) - CLOCK_SLACK_SECONDS,
    );
  const failing = recent.filter((incident) => !hasRecovered(incident));
  const open = [...failing, ...recent.filter(hasRecovered)].slice(0, MAX_OPEN_INCIDENTS);
  const folded = incidents.filter((incident) => !open.includes(incident));
  const { tone, icon, headline, detail } = summarize(
    now,
    { failing: failing.length, recent },
    ports,
    destinations,
    overloaded,
  );
  const draw = (incident: Incident): JSX.Element => (
    <IncidentRow key={incident.key} incident={incident} now={now} recovered={hasRecovered(incident)} />
  );
  return (
    <section class="card" aria-label="Latest failures">
      <header class={`verdict ${tone}`}>
        <Icon name={icon} />
        <h2>{headline}</h2>
        <p>{capitalized(detail)}</p>
      </header>
      <OverloadAdvice overloaded={overloaded} />
      {open.map(draw)}
      {folded.length > 0 && (
        <details class="incidents">
          <summary>Other failures ({count(folded.length)})</summary>
          {folded.map(draw)}
        </details>
      )}
    </section>
  );
}

function IncidentRow({
  incident,
  now,
  recovered,
}: {
  incident: Incident;
  now: Status;
  recovered: boolean;
}): JSX.Element {
  const { latest, failure, times, undercounted, sources } = incident;
  return (
    <article class="incident">
      <div>
        <h3>
          {routeOf(latest)} {recovered && <Badge tone="good">Answers again</Badge>}
        </h3>
        <p class="small muted">from {sources.join(", ")}</p>
        <p class="small links">
          <RecordLinks entry={latest} />
        </p>
      </div>
      <div>
        <p>
          <strong>{capitalized(failure.message)}.</strong>
        </p>
        <p class="small muted">{adviceFor(failure.cause)}</p>
      </div>
      <div class="small incident-facts">
        <Badge tone={failure.maybe_sent ? "bad" : "warn"}>
          {hex(failure.exception, 2)}: {failure.maybe_sent ? "may have been sent" : "never sent"}
        </Badge>
        <p class="muted">
          {times > 1 && `${count(times)}${undercounted ? "+" : ""} times, `}
          {ago(secondsSince(latest.time, now))} · <a href={href("traffic", { point: latest.point })}>Log</a>
        </p>
      </div>
    </article>
  );
}

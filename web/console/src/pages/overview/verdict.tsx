import type { JSX } from "preact";
import type { Destination, Load, Port, Status } from "../../api/openapi";
import { secondsSince, useStatus } from "../../api/status";
import { usePoll } from "../../api/use-poll";
import { capitalized, count, plural } from "../../lib/format";
import { href } from "../../lib/location";
import { Icon, type IconName } from "../../ui/icon";
import type { Tone } from "../../ui/surfaces";
import { type JournalEvent, subjectOf } from "../history/events";
import { lastFailureOf } from "../script-card";
import { isFailing } from "./destinations";
import { IncidentRow, MAX_INCIDENTS, useIncidents } from "./incidents";
import { OverloadAdvice } from "./line-loads";

const RECENT_SECONDS = 60;
const MAX_OPEN_INCIDENTS = 4;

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

const routesOf = (incidents: JournalEvent[]): number => new Set(incidents.map(subjectOf)).size;

function gravity({ kind, end }: JournalEvent): number {
  if (end !== null) return 0;
  return kind === "outage" ? 2 : 1;
}

/** The gravest thing that there is to say. */
function summarize(
  { link, links, totals, role }: Status,
  incidents: { recent: JournalEvent[]; all: JournalEvent[] },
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
  const alsoSilent = silent.length > 0 ? ` Also failing: ${namesOf(silent)}` : "";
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
    return trouble(
      "bad",
      `${subject} overloaded`,
      `Clients ask for more than can be carried, so some requests are lost.${alsoSilent}`,
    );
  }
  const failed = incidents.recent.filter(({ kind }) => kind !== "exception");
  if (failed.length > 0) {
    const headline = `${plural(routesOf(failed), "route")} failed in the last minute`;
    if (failed.every(({ ending }) => ending === "recovered"))
      return trouble("warn", headline, "Answers have come since.");
    const unlisted = silent.filter(({ name }) => !failed.some(({ destination }) => destination === name));
    return trouble("bad", headline, unlisted.length > 0 ? `Also silent when last asked: ${namesOf(unlisted)}` : "");
  }
  if (incidents.recent.length > 0) {
    return trouble(
      "warn",
      `${plural(routesOf(incidents.recent), "route")} got exceptions in the last minute`,
      `The device itself refuses what a client asks.${alsoSilent}`,
    );
  }
  if (silent.length > 0) {
    return trouble("warn", `${plural(silent.length, "device")} did not answer when last asked`, namesOf(silent));
  }
  const outages = incidents.all.filter(({ kind }) => kind === "outage").length;
  const earlier =
    outages > 0 ? ` In the last 24 hours there ${outages === 1 ? "was" : "were"} ${plural(outages, "outage")}.` : "";
  if (totals.transactions === 0) {
    return {
      tone: "neutral",
      icon: "idle",
      headline: "No requests yet",
      detail: `The bridge is running, and waits for its first request.${earlier}`,
    };
  }
  return {
    tone: "good",
    icon: "check",
    headline: "No route is failing",
    detail: `Every client's request of the last minute got its device's answer.${earlier}`,
  };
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
  const incidents = useIncidents();
  const ports = usePoll<Port[]>("ports");
  if (!incidents || !ports || !destinations || !loads) return null;

  // By route, so that rows stay put while they go on. The gravest come first.
  const recent = incidents
    .filter(({ last }) => secondsSince(last, now) < RECENT_SECONDS)
    .sort((a, b) => gravity(b) - gravity(a) || subjectOf(a).localeCompare(subjectOf(b), "en", { numeric: true }));
  const shown = recent.slice(0, MAX_OPEN_INCIDENTS);
  const folded = [...recent.slice(MAX_OPEN_INCIDENTS), ...incidents.filter((one) => !recent.includes(one))];
  const overloaded = loads.filter((load) => load.overloaded);
  const { tone, icon, headline, detail } = summarize(now, { recent, all: incidents }, ports, destinations, overloaded);
  const draw = (incident: JournalEvent): JSX.Element => (
    <IncidentRow key={incident.id} incident={incident} now={now.host.time} />
  );
  return (
    <section class="card" aria-label="Latest failures">
      <header class={`verdict ${tone}`}>
        <Icon name={icon} />
        <h2>{headline}</h2>
        <p>{capitalized(detail)}</p>
        <a class="push small" href={href("history")}>
          What failed earlier
        </a>
      </header>
      <OverloadAdvice overloaded={overloaded} />
      {shown.map(draw)}
      {folded.length > 0 && (
        <details class="incidents">
          <summary>
            Other incidents of the last 24 hours ({count(folded.length)}
            {incidents.length >= MAX_INCIDENTS && " of them"})
          </summary>
          {folded.map(draw)}
        </details>
      )}
    </section>
  );
}

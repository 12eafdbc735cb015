import type { JSX } from "preact";
import type { Event } from "../../api/openapi";
import { capitalized, count, duration, inWords, milliseconds, moment, plural } from "../../lib/format";
import { Badge, type Tone } from "../../ui/surfaces";
import { routeOf } from "../record-links";

/** One entry of the journal. An incident is one that cost requests. */
export type JournalEvent = Event;

const KINDS: Record<string, { label: string; tone: Tone }> = {
  outage: { label: "Outage", tone: "bad" },
  link: { label: "Link down", tone: "bad" },
  line: { label: "Line down", tone: "bad" },
  overload: { label: "Overload", tone: "warn" },
  unanswered: { label: "Lost replies", tone: "warn" },
  refusal: { label: "Refused", tone: "warn" },
  exception: { label: "Device exception", tone: "warn" },
  backup: { label: "On backup", tone: "warn" },
  programming: { label: "Programming", tone: "info" },
  script: { label: "Script", tone: "warn" },
  gap: { label: "Not recorded", tone: "neutral" },
};

export function kindOf({ kind, clean }: JournalEvent): { label: string; tone: Tone } {
  if (clean === false) return { label: "Unplanned restart", tone: "warn" };
  return KINDS[kind] ?? { label: inWords(kind), tone: "neutral" };
}

export function KindBadge({ event }: { event: JournalEvent }): JSX.Element {
  const { tone, label } = kindOf(event);
  return <Badge tone={tone}>{label}</Badge>;
}

/** What its first request asked for and where that led, or else what it is about. */
export function subjectOf({ kind, request, destination, exception }: JournalEvent): string {
  if (!request || (kind === "overload" && destination)) return capitalized(destination);
  return routeOf({
    ...request,
    inbound_path: request.inbound_path || null,
    destination: destination || null,
    failure: exception === null ? null : { exception },
  });
}

export const clientsOf = ({ clients, more_clients }: JournalEvent): string =>
  clients.join(", ") + (more_clients ? " and more" : "");

export const isInstant = ({ end, ending }: JournalEvent): boolean => end !== null && ending === null;

/** These are only a run of requests, so each reaches as far as its latest. The others last until they are over. */
const RUNS = ["refusal", "exception", "unanswered", "overload"];

export const endOf = ({ kind, end, last }: JournalEvent): string | null => end ?? (RUNS.includes(kind) ? last : null);

/** Up to `now` while it goes on. */
export function lengthOf(event: JournalEvent, now: string): string {
  const length = Math.max(0, Date.parse(endOf(event) ?? now) - Date.parse(event.start));
  return length > 0 && length < 1000 ? milliseconds(length) : duration(length / 1000);
}

/** "14:03:09 to 14:03:36 (27 s)". */
export function spanOf(event: JournalEvent, now: string): string {
  const start = moment(event.start);
  const end = endOf(event);
  if (end === null) return `since ${start} (${lengthOf(event, now)})`;
  return moment(end) === start ? `at ${start}` : `${start} to ${moment(end)} (${lengthOf(event, now)})`;
}

/** What its end means, where that is not plain. */
export function endingOf({ ending, kind }: JournalEvent): string {
  if (ending === "stopped") return "The bridge stopped meanwhile";
  return ending === "quiet" && kind === "outage" ? "Nobody asked it any more" : "";
}

export const causeOf = (event: JournalEvent): string =>
  (event.cause.startsWith("mbpbridge") ? event.cause : capitalized(event.cause)) +
  (event.count > 1 ? ` (${count(event.count)} times)` : "");

/** In one line, for a tooltip or a screen reader. */
export const summaryOf = (event: JournalEvent, now: string): string =>
  [
    `${kindOf(event).label} ${spanOf(event, now)}`,
    causeOf(event),
    event.requests > 0 && plural(event.requests, "request"),
  ]
    .filter(Boolean)
    .join(". ");

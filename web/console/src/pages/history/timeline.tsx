import type { JSX } from "preact";
import { useStatus } from "../../api/status";
import { clock, count, dateAndTime, day, duration, plural } from "../../lib/format";
import { Card, Empty } from "../../ui/surfaces";
import { showEvent } from "./event-dialog";
import { endOf, type JournalEvent, kindOf, summaryOf } from "./events";
import { type Period, spanAt } from "./period";
import { historyHref, useSearch } from "./search";

const MAX_EVENTS = 1000;
const MAX_TICKS = 6;
const EDGE = 0.05;
const MINUTE_MS = 60_000;
const DAY_MS = 24 * 60 * MINUTE_MS;
const TICK_MINUTES = [1, 2, 5, 10, 30, 60, 120, 240, 360, 720, 1440, 2880, 7200, 14_400, 43_200, 86_400, 525_600];
const FAULTS = ["outage", "link", "line", "overload"];
/** While the bridge did not run or record, an empty lane says nothing about its device. */
const OF_THE_BRIDGE = ["gap", "start", "stop"];

interface Axis {
  since: number;
  until: number;
}

const shareOf = (time: number, { since, until }: Axis): number =>
  Math.min(1, Math.max(0, (time - since) / (until - since)));

/** At round local times. */
function ticksOf({ since, until }: Axis): { time: number; label: string }[] {
  const step = MINUTE_MS * (TICK_MINUTES.find((minutes) => (until - since) / (minutes * MINUTE_MS) <= MAX_TICKS) ?? 0);
  const tick = new Date(since);
  tick.setHours(0, 0, 0, 0);
  const ticks = [];
  for (; step > 0 && tick.getTime() < until; tick.setTime(nextTick(tick, step))) {
    const time = tick.getTime();
    const isMidnight = clock(time) === "00:00:00";
    // A label at the very edge would be cut.
    const share = shareOf(time, { since, until });
    if (share > EDGE && share < 1 - EDGE)
      ticks.push({ time, label: isMidnight ? day(time).slice(5) : clock(time).slice(0, 5) });
  }
  return ticks;
}

/** A day is not always 24 hours. */
const nextTick = (tick: Date, step: number): number =>
  step < DAY_MS ? tick.getTime() + step : new Date(tick).setDate(tick.getDate() + step / DAY_MS);

function Lane({ events, axis, now }: { events: JournalEvent[]; axis: Axis; now: string }): JSX.Element {
  return (
    <div class="timeline-lane">
      {ticksOf(axis).map(({ time }) => (
        <span key={time} style={{ left: `${100 * shareOf(time, axis)}%` }} />
      ))}
      {events.map((event) => {
        const start = shareOf(Date.parse(event.start), axis);
        const end = shareOf(Date.parse(endOf(event) ?? now), axis);
        return (
          <button
            key={event.id}
            type="button"
            class={`${kindOf(event).tone} ${event.kind}`}
            style={{ "--start": `${100 * start}%`, width: `${100 * Math.max(0, end - start)}%` }}
            title={summaryOf(event, now)}
            // The list below has the same events for the keyboard.
            tabIndex={-1}
            onClick={() => showEvent(event)}
          />
        );
      })}
    </div>
  );
}

/** A stop is an instant in the journal, but nothing is known until the next start. */
const untilNextStart = (newestFirst: JournalEvent[]): JournalEvent[] =>
  newestFirst.map((event, index) => {
    const next =
      event.kind === "stop" &&
      newestFirst
        .slice(0, index)
        .reverse()
        .find(({ kind }) => kind === "start");
    return next ? { ...event, end: next.start, ending: "recovered" } : event;
  });

/** "2 times, 3 min 5 s". */
function totalOf(events: JournalEvent[], axis: Axis, now: string): string {
  const share = events.reduce(
    (sum, event) => sum + shareOf(Date.parse(endOf(event) ?? now), axis) - shareOf(Date.parse(event.start), axis),
    0,
  );
  return `${plural(events.length, "time")}, ${duration(Math.round(share * (axis.until - axis.since)) / 1000)}`;
}

/** A lane for each device, link and line that has failed, and one for the bridge itself. */
export function Timeline({ period, destination }: { period: Period; destination: string }): JSX.Element | null {
  const now = useStatus().host.time;
  const faults = useSearch<JournalEvent>(
    { list: "events", period, filters: { kind: FAULTS.join(), destination } },
    MAX_EVENTS,
  );
  const own = useSearch<JournalEvent>({ list: "events", period, filters: { kind: OF_THE_BRIDGE.join() } }, MAX_EVENTS);
  // The list below tells of it.
  if (faults.problem || own.problem) return null;
  if (!faults.rows || !own.rows) {
    return (
      <Card title="Timeline">
        <Empty>Loading…</Empty>
      </Card>
    );
  }

  const { rows } = faults;
  const span = spanAt(period, now);
  const until = Math.min(span.until ?? Infinity, Date.parse(now));
  const oldest = Math.min(...[...rows, ...own.rows].map(({ start }) => Date.parse(start)));
  const axis = { since: Math.min(span.since ?? oldest, until - MINUTE_MS), until };
  const names = [...new Set(rows.map((event) => event.destination))].sort((a, b) =>
    a.localeCompare(b, "en", { numeric: true }),
  );
  const cut =
    rows.length === MAX_EVENTS
      ? `. Only the newest ${count(MAX_EVENTS)} are drawn: choose a shorter period, or one device`
      : "";
  return (
    <Card title="Timeline" subtitle={`${dateAndTime(axis.since)} to ${dateAndTime(axis.until)}${cut}`}>
      <div class="timeline">
        <div class="timeline-axis" aria-hidden="true">
          {ticksOf(axis).map(({ time, label }) => (
            <span key={time} style={{ left: `${100 * shareOf(time, axis)}%` }}>
              {label}
            </span>
          ))}
        </div>
        {names.map((name) => {
          const events = rows.filter((event) => event.destination === name);
          return (
            <section key={name} aria-label={name}>
              <a href={historyHref("outages", { destination: name }, period)} title={name}>
                {name}
              </a>
              <Lane events={events} axis={axis} now={now} />
              <span class="hint">{totalOf(events, axis, now)}</span>
            </section>
          );
        })}
        <section aria-label="The bridge">
          <span class="muted">The bridge</span>
          <Lane events={untilNextStart(own.rows)} axis={axis} now={now} />
          <span class="hint">{plural(own.rows.filter(({ kind }) => kind === "start").length, "start")}</span>
        </section>
      </div>
      {names.length === 0 ? (
        <p class="muted">No outage is recorded in this period.</p>
      ) : (
        <p class="row hint timeline-legend">
          <span class="bad">Down</span>
          <span class="warn">Overloaded, or an unplanned restart</span>
          <span class="neutral">A start</span>
          <span class="neutral gap">Not running, or not recorded</span>
        </p>
      )}
    </Card>
  );
}

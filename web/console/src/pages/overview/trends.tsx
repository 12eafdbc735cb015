import type { JSX } from "preact";
import { useMemo, useState } from "preact/hooks";
import type { Load, Minute } from "../../api/openapi";
import { useStatus } from "../../api/status";
import { capitalized, count, milliseconds, moment, plural, roughly } from "../../lib/format";
import { Store, useStore } from "../../lib/store";
import { Chart } from "../../ui/chart";
import { useSearch } from "../history/search";
import { samplesOf } from "./minutes";
import { type Sample, samples } from "./samples";

/** The large figure is the mean of so many, so that it does not flicker. */
const SAMPLES_IN_FIGURE = 5;
const MAX_ROWS = 400;

const SPANS = {
  hour: { label: "Hour", minutes: 60, stepMinutes: 1, pauseMs: 5000 },
  day: { label: "Day", minutes: 24 * 60, stepMinutes: 5, pauseMs: 30_000 },
  month: { label: "Month", minutes: 30 * 24 * 60, stepMinutes: 120, pauseMs: 60_000 },
};
type SpanName = keyof typeof SPANS;

const chosenSpan = new Store<SpanName | "live">("hour");

type Figure = Exclude<keyof Sample, "time">;

function meanOf(values: (number | null | undefined)[]): number | null {
  const known = values.filter((value) => typeof value === "number");
  return known.length > 0 ? known.reduce((sum, value) => sum + value) / known.length : null;
}

interface Drawn {
  drawn: Sample[];
  /** The seconds that the charts cover. Without it, as far as `drawn` goes. */
  range?: [number, number];
}

interface Props extends Drawn {
  title: string;
  figure: Figure;
  current: number | null;
  format: (value: number) => string;
  note: string;
}

function Trend({ title, figure, current, format, note, drawn, range }: Props): JSX.Element {
  const [pointedAt, setPointedAt] = useState<number | null>(null);
  const series = useMemo(
    () => ({ times: drawn.map((sample) => sample.time), values: drawn.map((sample) => sample[figure] ?? null) }),
    [drawn, figure],
  );
  const shown = pointedAt === null ? undefined : drawn[pointedAt];
  const value = shown ? (shown[figure] ?? null) : current;
  return (
    <section class="card trend" aria-label={title}>
      <h2>{title}</h2>
      <p class="row">
        <span class="figure">{value === null ? "–" : format(value)}</span>
        <span class="hint push">{shown ? `at ${moment(shown.time * 1000)}` : note}</span>
      </p>
      <Chart
        label={`${title} over time`}
        color={figure === "errorRate" ? "--bad" : "--accent"}
        range={range}
        onPoint={setPointedAt}
        {...series}
      />
    </section>
  );
}

const perSecond = (value: number): string => `${roughly(value)}/s`;
const percent = (value: number): string => `${Math.round(value)}%`;

/** The large figures are the present's, whatever the charts cover. */
function Charts({ loads, ...shown }: Drawn & { loads?: Load[] }): JSX.Element {
  const { totals } = useStatus();
  const latest = useStore(samples).slice(-SAMPLES_IN_FIGURE);
  const of = (figure: Figure): Drawn & Pick<Props, "figure" | "current"> => ({
    ...shown,
    figure,
    current: meanOf(latest.map((sample) => sample[figure])),
  });
  const [busiest] = loads?.slice().sort((a, b) => b.busy - a.busy) ?? [];
  return (
    <div class="trends">
      <Trend
        title="Requests"
        {...of("rate")}
        format={perSecond}
        note={`${count(totals.transactions)} since the start`}
      />
      <Trend
        title="Mean latency"
        {...of("latencyMs")}
        format={milliseconds}
        note={plural(totals.open_requests, "open request")}
      />
      <Trend title="Errors" {...of("errorRate")} format={perSecond} note={`${count(totals.errors)} since the start`} />
      {loads && (
        <Trend
          title="Busiest line"
          {...of("loadPercent")}
          current={busiest ? 100 * busiest.busy : null}
          format={percent}
          note={capitalized(busiest?.name ?? "")}
        />
      )}
    </div>
  );
}

function StoredCharts({ span, loads }: { span: SpanName; loads: Load[] }): JSX.Element {
  const now = Date.parse(useStatus().host.time) / 1000;
  const { minutes, stepMinutes, pauseMs } = SPANS[span];
  const period = { period: span, since: "", until: "" };
  const { rows, problem } = useSearch<Minute>(
    { list: "minutes", period, filters: { step: String(stepMinutes) } },
    MAX_ROWS,
    { pauseMs },
  );
  const shown = useMemo<Drawn>(
    () => ({ drawn: samplesOf(rows ?? [], stepMinutes, now), range: [now - 60 * minutes, now] }),
    [rows, span],
  );
  return (
    <>
      <Charts {...shown} loads={loads} />
      {problem && <p class="hint">The charts are empty. {problem}</p>}
    </>
  );
}

export function Trends({ loads = [] }: { loads: Load[] | undefined }): JSX.Element {
  const hasJournal = useStatus().journal.state !== "off";
  const span = useStore(chosenSpan);
  const live = useStore(samples);
  if (!hasJournal) return <Charts drawn={live} />;
  return (
    <div class="stack tight">
      <div class="row spans">
        {(["live", "hour", "day", "month"] as const).map((name) => (
          <button
            key={name}
            type="button"
            class="button compact"
            aria-pressed={name === span}
            onClick={() => chosenSpan.set(name)}
          >
            {name === "live" ? "Live" : SPANS[name].label}
          </button>
        ))}
      </div>
      {span === "live" ? <Charts drawn={live} /> : <StoredCharts span={span} loads={loads} />}
    </div>
  );
}

import type { JSX } from "preact";
import { useId, useLayoutEffect, useRef } from "preact/hooks";
import { dateAndTime } from "../../lib/format";
import { optionsOf, SelectField } from "../../ui/fields";

const HOUR_MS = 3_600_000;

const PERIODS = {
  hour: { label: "The last hour", hours: 1 },
  day: { label: "The last 24 hours", hours: 24 },
  week: { label: "The last 7 days", hours: 7 * 24 },
  month: { label: "The last 30 days", hours: 30 * 24 },
  all: { label: "Any time", hours: null },
  custom: { label: "From … to …", hours: null },
};

/** As it stands in the page's address. `since` and `until` count only for "custom", and may be empty. */
export interface Period {
  period: keyof typeof PERIODS;
  since: string;
  until: string;
}

/** In milliseconds since 1970. */
export interface Span {
  since?: number;
  until?: number;
}

const asIso = (text: string | null): string =>
  Number.isNaN(Date.parse(text ?? "")) ? "" : new Date(text ?? "").toISOString();

export function periodIn(query: URLSearchParams, usual: Period["period"]): Period {
  const named = query.get("period") ?? "";
  const period = Object.hasOwn(PERIODS, named) ? (named as Period["period"]) : usual;
  return { period, since: asIso(query.get("since")), until: asIso(query.get("until")) };
}

export const around = (start: string, end: string, marginMs: number): Period => ({
  period: "custom",
  since: new Date(Date.parse(start) - marginMs).toISOString(),
  until: new Date(Date.parse(end) + marginMs).toISOString(),
});

/** `now` is by the daemon's clock. */
export function spanAt({ period, since, until }: Period, now: string): Span {
  if (period === "custom")
    return { since: since ? Date.parse(since) : undefined, until: until ? Date.parse(until) : undefined };
  const { hours } = PERIODS[period];
  return hours === null ? {} : { since: Date.parse(now) - hours * HOUR_MS };
}

function TimeField({
  label,
  time,
  onChange,
}: {
  label: string;
  time: string;
  onChange: (time: string) => void;
}): JSX.Element {
  const id = useId();
  const input = useRef<HTMLInputElement>(null);
  // Left to the browser while it is typed in, since a part of a time has no value.
  useLayoutEffect(() => {
    if (input.current && input.current !== document.activeElement)
      input.current.value = time && dateAndTime(time).replace(" ", "T");
  }, [time]);
  return (
    <div class="field time-field">
      <label for={id}>{label}</label>
      <input
        id={id}
        type="datetime-local"
        step={1}
        max="9999-12-31T23:59:59"
        ref={input}
        onInput={(event) => onChange(asIso(event.currentTarget.value))}
      />
    </div>
  );
}

export function PeriodFields({ value, onChange }: { value: Period; onChange: (value: Period) => void }): JSX.Element {
  return (
    <>
      <SelectField
        label="Period"
        value={value.period}
        options={optionsOf(PERIODS)}
        onChange={(period) => onChange({ period, since: "", until: "" })}
      />
      {value.period === "custom" && (
        <>
          <TimeField label="From" time={value.since} onChange={(since) => onChange({ ...value, since })} />
          <TimeField label="To" time={value.until} onChange={(until) => onChange({ ...value, until })} />
        </>
      )}
    </>
  );
}

import type { Minute } from "../../api/openapi";
import type { Sample } from "./samples";

/** The journal's rows, oldest first. Each is drawn level for its length, and a time without a row is a gap. */
export function samplesOf(newestFirst: readonly Minute[], stepMinutes: number, now: number): Sample[] {
  const step = 60 * stepMinutes;
  const rows = newestFirst.slice().reverse();
  return rows.flatMap((row, index) => {
    const start = Date.parse(row.time) / 1000;
    const end = Math.max(start + 1, Math.min(start + step - 1, now));
    const level = {
      rate: row.rate,
      errorRate: row.seconds > 0 ? row.errors / row.seconds : null,
      latencyMs: row.latency_ms,
      loadPercent: 100 * row.load,
    };
    const next = rows[index + 1];
    const gap = { time: end + 0.5, rate: null, errorRate: null, latencyMs: null, loadPercent: null };
    const isLastOfRun = next && Date.parse(next.time) / 1000 > start + step;
    return [{ time: start, ...level }, { time: end, ...level }, ...(isLastOfRun ? [gap] : [])];
  });
}

import type { Status } from "../../api/openapi";
import { status } from "../../api/status";
import { Store } from "../../lib/store";

/** What happened between two readings of the daemon's counters. A null leaves a gap in the charts. */
export interface Sample {
  /** Seconds since 1970. */
  time: number;
  rate: number | null;
  errorRate: number | null;
  latencyMs: number | null;
  /** Of the busiest line or link. Only the journal has it. */
  loadPercent?: number | null;
}

const MAX_SAMPLES = 300;
const MIN_SECONDS_APART = 0.95;

export const samples = new Store<Sample[]>([]);

function between(before: Status, now: Status): Sample {
  const time = Date.now() / 1000;
  const seconds = now.uptime_s - before.uptime_s;
  const requests = now.totals.transactions - before.totals.transactions;
  const restarted = seconds < 0 || requests < 0;
  if (restarted) return { time, rate: null, errorRate: null, latencyMs: null };
  return {
    time,
    rate: requests / seconds,
    errorRate: (now.totals.errors - before.totals.errors) / seconds,
    latencyMs: requests > 0 ? (now.totals.latency_sum_ms - before.totals.latency_sum_ms) / requests : null,
  };
}

export function takeSample(before: Status, now: Status): void {
  samples.set([...samples.value, between(before, now)].slice(-MAX_SAMPLES));
}

/** Runs on every page, so that the charts have a past when the user comes back to them. */
export function collectSamples(): void {
  let before: Status | null = null;
  status.subscribe(() => {
    const now = status.value;
    if (now && before) {
      if (Math.abs(now.uptime_s - before.uptime_s) < MIN_SECONDS_APART) return;
      takeSample(before, now);
    }
    before = now;
  });
}

import { useRef } from "preact/hooks";
import { repeat } from "../lib/repeat";
import { Store, useStore } from "../lib/store";
import { call, isRefusal } from "./client";
import type { Status } from "./openapi";
import { askWhoWeAre, me } from "./session";

const ANSWER_TIMEOUT_MS = 5000;
/** While the daemon is away, however long the diagnostic interval is. */
export const RETRY_PAUSE_MS = 2000;

export const status = new Store<Status | null>(null);
/** While the daemon does not answer: when it last did, if it ever has. */
export const lost = new Store<{ lastContact?: number } | null>(null);

export const pollInterval = (): number => status.value?.diagnostic_interval_ms ?? 500;

/** For pages, which are drawn only once there is a status. */
export function useStatus(): Status {
  // A dialog may outlast the status, while it waits for the next login.
  const latest = useRef(status.value);
  latest.current = useStore(status) ?? latest.current;
  return latest.current as Status;
}

/** Seconds from `time` to now, both by the daemon's clock: the browser's may be wrong. */
export const secondsSince = (time: string, now: Status): number =>
  (Date.parse(now.host.time) - Date.parse(time)) / 1000;

let lastContact: number | undefined;

/** Finds out now whether the daemon is there, and how it is. */
export async function askForStatus(): Promise<void> {
  try {
    if (!me.value) await askWhoWeAre();
    if (me.value?.role === "none") status.set(null);
    else status.set(await call<Status>("GET", "status", { timeoutMs: ANSWER_TIMEOUT_MS }));
    // Where guests need no login, one that has ended is never refused a status.
    if (status.value && status.value.login_role !== me.value?.role) await askWhoWeAre();
    lastContact = Date.now();
    lost.set(null);
  } catch (error) {
    lost.set(isRefusal(error, 401) ? null : (lost.value ?? { lastContact }));
  }
}

export function followStatus(): void {
  repeat(askForStatus, () => (lost.value ? Math.min(pollInterval(), RETRY_PAUSE_MS) : pollInterval()));
}

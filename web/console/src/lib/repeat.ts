import { Store } from "./store";

/** Counts the times that what the page shows may have become stale, as after an action of the user's. */
export const refreshes = new Store(0);

export const refresh = (): void => refreshes.set(refreshes.value + 1);

/**
 * Runs `step` now and again after each pause, never two at once, until the returned function is called.
 * A refresh cuts the pause short.
 */
export function repeat(step: (isStopped: () => boolean) => Promise<void>, pauseMs: () => number): () => void {
  let stopped = false;
  let running = false;
  let timer: number | undefined;
  const run = async (): Promise<void> => {
    if (running) return;
    clearTimeout(timer);
    running = true;
    const refreshesBefore = refreshes.value;
    await step(() => stopped);
    running = false;
    if (!stopped) timer = setTimeout(run, refreshes.value === refreshesBefore ? pauseMs() : 0);
  };
  const unsubscribe = refreshes.subscribe(run);
  void run();
  return () => {
    stopped = true;
    unsubscribe();
    clearTimeout(timer);
  };
}

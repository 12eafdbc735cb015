import { useEffect, useState } from "preact/hooks";
import { refreshes, repeat } from "../lib/repeat";
import { useStore } from "../lib/store";
import { reportFailure } from "../ui/toasts";
import { inBackground } from "./background";
import { get, isTransient, Refusal } from "./client";
import { pollInterval } from "./status";

/**
 * Runs `step` at the diagnostic interval while the page is in view, afresh whenever `inputs` change,
 * and after each action of the user's. A refusal is reported once. A lost daemon has its own banner.
 */
export function useRepeated(
  step: (isStopped: () => boolean) => Promise<void>,
  inputs: unknown[],
  leastPauseMs = 0,
): void {
  useEffect(() => {
    let reported = false;
    return repeat(
      async (isStopped) => {
        try {
          if (!document.hidden) await step(isStopped);
        } catch (error) {
          if (reported || isStopped() || !(error instanceof Refusal) || isTransient(error)) return;
          reported = true;
          reportFailure(error);
        }
      },
      () => Math.max(pollInterval(), leastPauseMs),
    );
  }, inputs);
}

/** The latest reply from `path`; undefined before the first. */
export function usePoll<Reply>(path: string, leastPauseMs = 0): Reply | undefined {
  const [latest, setLatest] = useState<{ path: string; reply: Reply }>();
  useRepeated(
    async (isStopped) => {
      const reply = await get<Reply>(path);
      if (!isStopped()) setLatest({ path, reply });
    },
    [path],
    leastPauseMs,
  );
  return latest?.path === path ? latest.reply : undefined;
}

/** The reply from `path`, fetched again when `revision` changes, and after each action of the user's. */
export function useFetch<Reply>(path: string, revision?: unknown): Reply | undefined {
  const [latest, setLatest] = useState<{ path: string; reply: Reply }>();
  useEffect(
    () =>
      inBackground(
        () => get<Reply>(path),
        (reply) => setLatest({ path, reply }),
        0,
      ),
    [path, revision, useStore(refreshes)],
  );
  return latest?.path === path ? latest.reply : undefined;
}

/** What `ask` answers once `inputs` have stayed the same for `delayMs`. An answer to older inputs is never given. */
export function useAnswer<Answer>(ask: () => Promise<Answer>, inputs: unknown[], delayMs = 250): Answer | undefined {
  const [latest, setLatest] = useState<{ inputs: unknown[]; answer: Answer }>();
  useEffect(() => inBackground(ask, (answer) => setLatest({ inputs, answer }), delayMs), inputs);
  return latest?.inputs.every((input, index) => input === inputs[index]) ? latest.answer : undefined;
}

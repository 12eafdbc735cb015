import { reportFailure } from "../ui/toasts";
import { isTransient } from "./client";
import { askForStatus, RETRY_PAUSE_MS } from "./status";

/**
 * Asks a question that changes nothing, after `delayMs`, unless the returned function is called first.
 * The user pressed nothing, so a daemon that is away is no error here: the banner shows it, and the question waits.
 */
export function inBackground<Answer>(
  ask: () => Promise<Answer>,
  onAnswer: (answer: Answer) => void,
  delayMs: number,
): () => void {
  let wanted = true;
  const attempt = async (): Promise<void> => {
    try {
      const answer = await ask();
      if (wanted) onAnswer(answer);
    } catch (error) {
      if (!wanted) return;
      if (!isTransient(error)) return reportFailure(error);
      timer = setTimeout(attempt, RETRY_PAUSE_MS);
      void askForStatus();
    }
  };
  let timer = setTimeout(attempt, delayMs);
  return () => {
    wanted = false;
    clearTimeout(timer);
  };
}

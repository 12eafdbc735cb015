import type { ComponentChildren, JSX } from "preact";
import { capitalized } from "../lib/format";
import { Store, useStore } from "../lib/store";
import { Notice, type Tone } from "./surfaces";

interface Toast {
  tone: Tone;
  text: ComponentChildren;
  /** It stays long enough to be in the way. */
  isLong?: boolean;
}

const MAX_TOASTS = 3;
const toasts = new Store<Toast[]>([]);

const dismiss = (toast: Toast): void => toasts.set(toasts.value.filter((other) => other !== toast));

function show(toast: Toast, forMs: number): void {
  toasts.set([...toasts.value, toast].slice(-MAX_TOASTS));
  setTimeout(() => dismiss(toast), forMs);
}

export const messageOf = (error: unknown): string =>
  capitalized(error instanceof Error ? error.message : String(error));

export const reportDone = (text: string): void => show({ tone: "good", text }, 4000);
export const reportFailure = (error: unknown): void => show({ tone: "bad", text: messageOf(error) }, 12_000);

/** For what takes a while to read. */
export const reportAtLength = (tone: Tone, text: ComponentChildren): void => show({ tone, text, isLong: true }, 30_000);

export const clearToasts = (): void => toasts.set([]);

export function Toasts(): JSX.Element {
  return (
    <div class="toasts" aria-live="polite">
      {useStore(toasts).map((toast) => (
        <Notice key={toast} tone={toast.tone}>
          {toast.text}
          {toast.isLong && (
            <button type="button" class="button compact" onClick={() => dismiss(toast)}>
              Dismiss
            </button>
          )}
        </Notice>
      ))}
    </div>
  );
}

import type { ComponentChildren, JSX } from "preact";
import { useState } from "preact/hooks";
import { refresh } from "../lib/repeat";
import { Icon, type IconName } from "./icon";
import { reportFailure } from "./toasts";

interface Props {
  kind?: "primary" | "danger";
  compact?: boolean;
  icon?: IconName;
  /** For screen readers, where the same words stand in every row. */
  label?: string;
  disabled?: boolean;
  /** Without it, the button submits its form. It takes no further click until a returned promise has settled. */
  onClick?: () => unknown;
  children: ComponentChildren;
}

export function Button({ kind, compact, icon, label, disabled, onClick, children }: Props): JSX.Element {
  const [busy, run] = useAction(onClick);
  return (
    <button
      type={onClick ? "button" : "submit"}
      class={["button", kind, compact && "compact"].filter(Boolean).join(" ")}
      aria-label={label}
      aria-busy={busy}
      disabled={disabled}
      onClick={onClick && run}
    >
      {icon && <Icon name={icon} />}
      {children}
    </button>
  );
}

/**
 * Runs `action` once at a time, so that a double click sends nothing twice. A failure goes to `onFailure`.
 * An action that returns a promise has been to the daemon, so the page refreshes after it.
 */
export function useAction(
  action: (() => unknown) | undefined,
  onFailure: (error: unknown) => void = reportFailure,
): [busy: boolean, run: () => Promise<void>] {
  const [busy, setBusy] = useState(false);
  const run = async (): Promise<void> => {
    if (busy) return;
    setBusy(true);
    try {
      const outcome = action?.();
      if (outcome instanceof Promise) await outcome.finally(refresh);
    } catch (error) {
      onFailure(error);
    } finally {
      setBusy(false);
    }
  };
  return [busy, run];
}

import { inBackground } from "../api/background";
import { isRefusal, post } from "../api/client";
import type { Checked, Effect, Problem } from "../api/openapi";
import { me } from "../api/session";
import { attendTo, resetAttention, useErrorsAndBlanks } from "../forms/attention";
import type { JsonObject } from "../lib/json";
import { Store, useStore } from "../lib/store";
import { draft } from "./draft";
import type { WholeConfig } from "./save";

/** What the daemon's own check says. The console has no rules of its own that could disagree with it. */
export interface Findings {
  errors: Problem[];
  warnings: Problem[];
  /** What saving would do, beyond what the warnings say. */
  effects: Effect[];
}

const TYPING_PAUSE_MS = 250;

const NONE = { errors: [], warnings: [], effects: [], of: {} };

export const findings = new Store<Findings & { of: JsonObject }>(NONE);

/** The draft's findings. `blanks` are the errors that only say that a field is yet to be filled in. */
export function useFindings(): Findings & { blanks: Problem[] } {
  const found = useStore(findings);
  const [errors, blanks] = useErrorsAndBlanks(found.errors, found.of);
  return { ...found, errors, blanks };
}

/** The daemon lists the gravest effects among the warnings too. */
export const otherThanWarnings = (effects: Effect[], warnings: Problem[]): Effect[] =>
  effects.filter((effect) => !warnings.some(({ message }) => message === effect.message));

/** Without its line, which is in a text that the user never sees. A missing key is put at its own field. */
function forForms({ at, message }: Problem): Problem {
  const missing = /^the key "(\w+)" is missing/.exec(message)?.[1];
  return { at: missing && !at.endsWith(`/${missing}`) ? `${at}/${missing}` : at, message };
}

export function findingsOf({ errors, warnings, effects }: Findings): Findings {
  return {
    errors: errors.map(forForms),
    warnings: warnings.map(forForms),
    effects: otherThanWarnings(effects, warnings),
  };
}

export async function check(config: WholeConfig): Promise<Findings> {
  try {
    return findingsOf({ errors: [], ...(await post<Checked>("config/check", config)) });
  } catch (error) {
    if (isRefusal(error, 422)) return findingsOf(error);
    throw error;
  }
}

let refusedValue: JsonObject | undefined;

/** A save finds what a check cannot, such as a port in use. So its word stands until the draft changes. */
export function noteRefusal(value: JsonObject, refusal: Findings): void {
  refusedValue = value;
  const found = findingsOf(refusal);
  attendTo(...found.errors.map(({ at }) => at));
  findings.set({ ...found, of: value });
}

/** Checks the draft whenever the user pauses. */
export function followDraft(): void {
  let cancel: (() => void) | undefined;
  const schedule = (): void => {
    cancel?.();
    const value = draft.value?.value;
    if (!value || me.value?.role !== "admin") {
      refusedValue = undefined;
      findings.set(NONE);
      return;
    }
    const show = (result: Findings): void => {
      if (value === refusedValue) return;
      if (result.errors.length === 0) resetAttention();
      findings.set({ ...result, of: value });
    };
    cancel = inBackground(() => check(value), show, TYPING_PAUSE_MS);
  };
  draft.subscribe(schedule);
  me.subscribe(schedule);
}

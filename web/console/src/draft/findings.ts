import { inBackground } from "../api/background";
import { isRefusal, post } from "../api/client";
import type { Checked, Problem } from "../api/openapi";
import { me } from "../api/session";
import type { JsonObject } from "../lib/json";
import { Store } from "../lib/store";
import { draft } from "./draft";

/** What the daemon's own check says. The console has no rules of its own that could disagree with it. */
export interface Findings {
  errors: Problem[];
  warnings: Problem[];
}

const TYPING_PAUSE_MS = 250;

const NONE: Findings = { errors: [], warnings: [] };

export const findings = new Store(NONE);

/** Without its line, which is in a text that the user never sees. A missing key is put at its own field. */
function forForms({ at, message }: Problem): Problem {
  const missing = /^the key "(\w+)" is missing/.exec(message)?.[1];
  return { at: missing && !at.endsWith(`/${missing}`) ? `${at}/${missing}` : at, message };
}

function findingsOf({ errors, warnings }: Findings): Findings {
  return { errors: errors.map(forForms), warnings: warnings.map(forForms) };
}

export async function check(config: JsonObject): Promise<Findings> {
  try {
    return findingsOf({ errors: [], warnings: (await post<Checked>("config/check", config)).warnings });
  } catch (error) {
    if (isRefusal(error, 422)) return findingsOf(error);
    throw error;
  }
}

let refusedValue: JsonObject | undefined;

/** A save finds what a check cannot, such as a port in use. So its word stands until the draft changes. */
export function noteRefusal(value: JsonObject, refusal: Findings): void {
  refusedValue = value;
  findings.set(findingsOf(refusal));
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
      if (value !== refusedValue) findings.set(result);
    };
    cancel = inBackground(() => check(value), show, TYPING_PAUSE_MS);
  };
  draft.subscribe(schedule);
  me.subscribe(schedule);
}

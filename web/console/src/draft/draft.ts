import { get, NoAnswer, request } from "../api/client";
import type { ConfigFile, Version, VersionText } from "../api/openapi";
import { useIsAdmin } from "../api/session";
import { status } from "../api/status";
import type { Schema } from "../forms/schema";
import { type Json, type JsonObject, type Place, same, withValue } from "../lib/json";
import { Store, useStore } from "../lib/store";
import { reportDone } from "../ui/toasts";
import { configText } from "./text";

/** One saved version of the configuration. */
export interface Revision {
  base: JsonObject;
  etag: string;
}

/** The user's edits: `value` is what they have made of `base`. Nothing is in force until it is saved. */
export interface Draft extends Revision {
  value: JsonObject;
  /** A save that got no reply. If it arrived, the history has it with an id above `after`. */
  unanswered?: { value: JsonObject; after: number };
}

const STORAGE_KEY = "mbpbridge.draft";
/** In place of an ETag. It equals none. */
const NO_LONGER_IN_FORCE = "";

export const draft = new Store<Draft | null>(JSON.parse(sessionStorage.getItem(STORAGE_KEY) ?? "null"));
export const schema = new Store<Schema | null>(null);
/** The configuration in force, which differs from the draft's base once someone else has saved. */
export const inForce = new Store<Revision | null>(null);

/** When that one was saved, by the daemon's clock; empty if unknown. */
export const inForceSince = new Store("");

const untouched = (revision: Revision): Draft => ({ ...revision, value: revision.base });

/** For pages, which are drawn only once the configuration has loaded. A guest sees what is in force. */
export function useDraft(): Draft {
  const mine = useStore(draft) as Draft;
  const revision = useStore(inForce) as Revision;
  return useIsAdmin() ? mine : untouched(revision);
}

export const useSchema = (): Schema => useStore(schema) as Schema;

export const hasChanges = (state: Draft | null): state is Draft => state !== null && !same(state.value, state.base);

/** For each base on which the draft was saved, the version that it became. */
const savedAs = new WeakMap<JsonObject, Revision>();

/**
 * Changes the draft as the user saw it in `from`. If someone else's version has arrived since, as it can behind a
 * dialog, the draft goes back to the older base, and saving it then combines the two. It never goes back behind a save
 * of its own, whose new records would then be added once more.
 */
export function edit(from: Draft, place: Place, value: Json | undefined): void {
  const { base, etag } = savedAs.get(from.base) ?? from;
  const unanswered = draft.value?.base === base ? draft.value.unanswered : undefined;
  draft.set({ base, etag, value: withValue(from.value, place, value), unanswered });
}

export function discard(): void {
  if (inForce.value) draft.set(untouched(inForce.value));
}

export function forgetDraft(): void {
  sessionStorage.removeItem(STORAGE_KEY);
  draft.set(inForce.value && untouched(inForce.value));
}

/** `sent` has become the version `etag`. What the user has typed since stays a change. */
export function noteSaved(sent: JsonObject, etag: string): void {
  if (!draft.value) return;
  savedAs.set(draft.value.base, { base: sent, etag });
  draft.set({ base: sent, etag, value: draft.value.value });
}

/** No reply came to the save of `sent`. */
export function noteUnanswered(sent: JsonObject, after: number): void {
  if (draft.value) draft.set({ ...draft.value, unanswered: { value: sent, after } });
}

/** Looks in the history for a save of the draft whose reply was lost. Others may have saved on top of it since. */
async function settleUnanswered(history: Version[]): Promise<void> {
  const unanswered = draft.value?.unanswered;
  if (!unanswered) return;
  const text = configText(unanswered.value);
  const size = new Blob([text]).size;
  for (const version of history.filter((each) => Number(each.id) > unanswered.after && each.size === size)) {
    if ((await get<VersionText>(`config/history/${version.id}`)).text !== text) continue;
    const file = await get<ConfigFile>("config/file");
    if (draft.value?.unanswered !== unanswered) return;
    noteSaved(unanswered.value, file.text === text ? file.etag : NO_LONGER_IN_FORCE);
    reportDone("Your earlier save did arrive. Only the bridge's reply was lost.");
  }
}

/** With the id of the history's newest version. */
export async function fetchInForce(): Promise<Revision & { newest: number }> {
  const response = await request("GET", "config");
  const base = await response.json().catch(() => Promise.reject(new NoAnswer(false)));
  // Second, so that a save in between can only make the time too late.
  const history = await get<Version[]>("config/history");
  const revision = { base, etag: response.headers.get("ETag") ?? "" };
  await settleUnanswered(history);
  inForceSince.set(history.find((version) => version.current)?.time ?? "");
  inForce.set(revision);
  if (!hasChanges(draft.value)) discard();
  return { ...revision, newest: Math.max(0, ...history.map(({ id }) => Number(id))) };
}

/** Keeps up with the daemon, and carries unsaved changes over a reload of the page. */
export function followConfiguration(): void {
  let loading = false;
  status.subscribe(async () => {
    if (loading || !status.value || (schema.value && status.value.config_etag === inForce.value?.etag)) return;
    loading = true;
    // After a failure, the next status brings another try.
    await Promise.allSettled([
      fetchInForce(),
      schema.value ?? get<Schema>("config/schema").then((reply) => schema.set(reply)),
    ]);
    loading = false;
  });

  window.addEventListener("beforeunload", (event) => {
    if (hasChanges(draft.value)) event.preventDefault();
  });
  window.addEventListener("pagehide", () => {
    sessionStorage.removeItem(STORAGE_KEY);
    if (hasChanges(draft.value)) sessionStorage.setItem(STORAGE_KEY, JSON.stringify(draft.value));
  });
}

import type { JSX } from "preact";
import { call, isRefusal, type Method, NoAnswer } from "../api/client";
import type { Checked, Effect, Saved } from "../api/openapi";
import { type JsonObject, same } from "../lib/json";
import { ask, Dialog } from "../ui/dialog";
import { clearToasts } from "../ui/toasts";
import { fetchInForce, type Revision } from "./draft";
import { announceSave, noteDeparture, ShutOutDialog } from "./effects";

/** A whole configuration, as `config/check` takes it. */
export type WholeConfig = JsonObject | string | Blob;

/** A new configuration, and the request that puts it in force. */
export interface Change {
  /** The version that the user compared it with. It replaces no other. */
  seen: Revision;
  config: WholeConfig;
  method: Method;
  path: string;
  body: unknown;
  onSaved?: (etag: string) => void;
}

/** Unless it is "saved", nothing has changed. "overtaken" means that another version than `seen` is in force. */
export type Outcome = "saved" | "cancelled" | "overtaken";

/** The change was sent, and nobody can tell yet whether it arrived. */
export class Unconfirmed extends Error {
  /** The id of the history's newest version before it was sent. */
  readonly after: number;

  constructor(after: number) {
    super("The bridge did not answer, so this may or may not be saved. Save again: nothing is saved twice.");
    this.after = after;
  }
}

let latestSavedHere: string | undefined;

export const wasSavedHere = ({ etag }: Revision): boolean => etag === latestSavedHere;

/** Undefined if it has errors. */
async function checkAndPrint(config: WholeConfig): Promise<Checked | undefined> {
  try {
    return await call<Checked>("POST", "config/check?print=true", { body: config });
  } catch (error) {
    if (isRefusal(error, 422)) return undefined;
    throw error;
  }
}

/** As the daemon would write it, with its defaults. Undefined if it has errors. */
export const normalForm = async (config: WholeConfig): Promise<JsonObject | undefined> =>
  (await checkAndPrint(config))?.config as JsonObject | undefined;

/** Every way of saving goes through here: the draft, an upload, a restore and the factory settings. */
export async function save(change: Change): Promise<Outcome> {
  // An earlier "Saved" must not pass for this one's.
  clearToasts();
  const before = await fetchInForce();
  if (before.etag !== change.seen.etag) return recognise(change, before);
  const consent: Consent = {};
  try {
    return await send(change, consent);
  } catch (error) {
    if (!(error instanceof NoAnswer)) throw error;
    const outcome = await fetchInForce()
      .then((now) => recognise(change, now))
      .catch(() => undefined);
    if (outcome === "saved") return outcome;
    if (!outcome) noteDeparture(consent.effects ?? [], false);
    throw new Unconfirmed(before.newest);
  }
}

/** What the user has agreed to so far. */
interface Consent {
  /** Of a change that shuts people out. */
  effects?: Effect[];
}

async function send(change: Change, consent: Consent, overwrite?: string): Promise<Outcome> {
  const { method, path, body, seen } = change;
  try {
    const query = overwrite ? `?overwrite=${overwrite}` : "";
    const saved = await call<Saved>(method, path + query, { body, ifMatch: seen.etag, keepAccess: !consent.effects });
    return finish(change, saved, "The new configuration is in force.");
  } catch (error) {
    if (isRefusal(error, 409) && error.effects.length > 0) {
      const { effects } = error;
      if (!(await ask((answer) => <ShutOutDialog effects={effects} answer={answer} />))) return "cancelled";
      consent.effects = effects;
      return send(change, consent, overwrite);
    }
    if (!isRefusal(error, 412)) throw error;
    const { handEdit } = error;
    if (!handEdit) return recognise(change, await fetchInForce());
    const agreed = await ask((answer) => <HandEditDialog version={handEdit} again={!!overwrite} answer={answer} />);
    return agreed ? send(change, consent, handEdit) : "cancelled";
  }
}

/** A version that came first may be this very change: its reply was lost, or the browser sent it twice. */
async function recognise(change: Change, now: Revision): Promise<Outcome> {
  const checked = now.etag === change.seen.etag ? undefined : await checkAndPrint(change.config);
  if (!checked || !same(checked.config as JsonObject, now.base)) return "overtaken";
  // What it did to others cannot be told any more, but its warnings still hold.
  const saved = { etag: now.etag, warnings: checked.warnings, effects: [] };
  return finish(change, saved, "This configuration is already in force.");
}

async function finish(change: Change, saved: Saved, state: string): Promise<Outcome> {
  latestSavedHere = saved.etag;
  change.onSaved?.(saved.etag);
  if (noteDeparture(saved.effects, true)) return "saved";
  // It is saved even if this fails.
  await fetchInForce().catch(() => {});
  announceSave(saved, state);
  return "saved";
}

interface HandEditProps {
  version: string;
  again: boolean;
  answer: (overwrite: boolean) => void;
}

/** The file on disk holds a hand edit that the daemon has not loaded. */
function HandEditDialog({ version, again, answer }: HandEditProps): JSX.Element {
  return (
    <Dialog
      title={`The file was edited by hand${again ? " again" : ""}`}
      action={{ label: "Overwrite the file", run: () => answer(true), danger: true }}
      onClose={() => answer(false)}
    >
      <p>The configuration file has changed on disk, and the bridge has not loaded it. Nothing is saved yet.</p>
      <p>
        The hand edit is version {version} in the history under Administration, and stays there if you overwrite it. To
        keep it, cancel and restore it. Unsaved changes are combined with it when you save them.
      </p>
    </Dialog>
  );
}

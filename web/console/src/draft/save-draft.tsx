import { isRefusal } from "../api/client";
import { openDialog } from "../ui/dialog";
import { CombineDialog } from "./combine/dialog";
import { type Draft, draft, fetchInForce, hasChanges, noteSaved, noteUnanswered } from "./draft";
import { noteRefusal } from "./findings";
import { normalForm, type Outcome, save, Unconfirmed } from "./save";
import { configText } from "./text";

async function send(mine: Draft): Promise<Outcome> {
  const text = configText(mine.value);
  const onSaved = (etag: string): void => noteSaved(mine.value, etag);
  try {
    return await save({ seen: mine, config: text, method: "PUT", path: "config", body: text, onSaved });
  } catch (error) {
    if (error instanceof Unconfirmed) noteUnanswered(mine.value, error.after);
    if (!isRefusal(error, 422)) throw error;
    noteRefusal(mine.value, error);
    throw new Error(`Not saved: ${error.errors[0]?.message ?? error.message}`);
  }
}

async function offerToCombine(): Promise<void> {
  const theirs = await fetchInForce();
  const typed = draft.value;
  if (!hasChanges(typed)) return;
  // Theirs is in normal form. A default that is spelled out on one side only is no difference.
  const [base, value] = await Promise.all([normalForm(typed.base), normalForm(typed.value)]);
  if (draft.value !== typed) return offerToCombine();
  const mine = base && value ? { ...typed, base, value } : typed;
  openDialog((close) => <CombineDialog mine={mine} theirs={theirs} onClose={close} />);
}

/** False if the user thought better of it. */
export async function saveDraft(): Promise<boolean> {
  // This finds out whether the last try arrived.
  if (draft.value?.unanswered) await fetchInForce();
  if (!hasChanges(draft.value)) return true;
  const outcome = await send(draft.value);
  if (outcome === "overtaken") await offerToCombine();
  return outcome !== "cancelled";
}

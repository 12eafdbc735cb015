import type { ComponentChildren, JSX } from "preact";
import { useState } from "preact/hooks";
import { isTransient } from "../../api/client";
import { useIsAdmin } from "../../api/session";
import { useAnswer } from "../../api/use-poll";
import { draft, fetchInForce, hasChanges, type Revision } from "../../draft/draft";
import { Consequences } from "../../draft/effects";
import { type Change, save } from "../../draft/save";
import { useStore } from "../../lib/store";
import { Dialog } from "../../ui/dialog";
import { Diff } from "../../ui/diff";
import { Notice } from "../../ui/surfaces";
import { messageOf } from "../../ui/toasts";

/** A whole new configuration, and its difference from the one in force. */
export type Replacement = Omit<Change, "seen"> & { diff: string };

/** It has neither `change` nor `error` while it is loading. */
interface Preview {
  change?: Replacement & Change;
  error?: string;
  reload: () => void;
}

/** What `load` would replace the configuration in force with, afresh whenever `inputs` change. */
export function usePreview(load: (inForce: Revision) => Promise<Replacement>, inputs: unknown[], delayMs = 0): Preview {
  const [round, setRound] = useState(0);
  const ask = async (): Promise<Omit<Preview, "reload">> => {
    try {
      // First, so that the difference is never from an older version than the save depends on.
      const seen = await fetchInForce();
      return { change: { ...(await load(seen)), seen } };
    } catch (error) {
      if (isTransient(error)) throw error;
      return { error: messageOf(error) };
    }
  };
  return { ...useAnswer(ask, [...inputs, round], delayMs), reload: () => setRound(round + 1) };
}

interface Props {
  title: string;
  label: string;
  /** Its error is for `children` to show. */
  preview: Preview;
  moreActions?: ComponentChildren;
  onClose: () => void;
  children?: ComponentChildren;
}

/** Shows what replacing the whole configuration would change, and does it only if that is still so. */
export function ReplaceDialog({ title, label, preview, children, ...rest }: Props): JSX.Element {
  const { change, error, reload } = preview;
  const run = async (): Promise<boolean> => {
    const outcome = change && (await save(change));
    if (outcome !== "overtaken") return outcome === "saved";
    reload();
    throw new Error("Someone else saved first, so nothing was replaced. Look at what would change now.");
  };

  const isAdmin = useIsAdmin();
  const action = { label, run, danger: true, disabled: !change };
  return (
    <Dialog title={title} wide action={isAdmin ? action : undefined} {...rest}>
      {children}
      {hasChanges(useStore(draft)) && (
        <Notice tone="info">Your unsaved changes are not part of this. They stay in your draft.</Notice>
      )}
      {isAdmin && change && <Consequences config={change.config} />}
      {!error && (
        <>
          <h3>What would change</h3>
          <Diff text={change?.diff} />
        </>
      )}
    </Dialog>
  );
}

import type { JSX } from "preact";
import { useMemo } from "preact/hooks";
import { useIsAdmin } from "../api/session";
import { capitalized, plural } from "../lib/format";
import { href } from "../lib/location";
import { useStore } from "../lib/store";
import { Button } from "../ui/button";
import { confirmThen, Dialog, openDialog } from "../ui/dialog";
import { Diff } from "../ui/diff";
import { Badge } from "../ui/surfaces";
import { discard, draft, hasChanges, inForce, useDraft } from "./draft";
import { EffectList } from "./effects";
import { findings, useFindings } from "./findings";
import { ProblemLink, ProblemList } from "./problem-list";
import { saveDraft } from "./save-draft";
import { diffOf } from "./text";
import { useBarKeys } from "./use-bar-keys";

function ReviewDialog({ onClose }: { onClose: () => void }): JSX.Element {
  const mine = useDraft();
  const { errors, warnings, effects } = useStore(findings);
  const changes = useMemo(() => diffOf(mine.base, mine.value), [mine]);
  return (
    <Dialog title="Unsaved changes" wide action={{ label: "Save changes", run: saveDraft }} onClose={onClose}>
      <ProblemList tone="bad" problems={errors} onFollow={onClose} />
      <ProblemList tone="warn" problems={warnings} onFollow={onClose} />
      <EffectList effects={effects} />
      <Diff text={changes} />
      <p class="hint">
        A save applies at once, with no restart. It writes the file anew without comments; the history keeps the earlier
        text. Ctrl+S opens this review.
      </p>
    </Dialog>
  );
}

const review = (): void => openDialog((close) => <ReviewDialog onClose={close} />);

/** Stays at the foot of every page while there are unsaved changes. */
export function DraftBar(): JSX.Element | null {
  const mine = useStore(draft);
  const newest = useStore(inForce);
  const { errors, blanks, warnings, effects } = useFindings();
  const isAdmin = useIsAdmin();
  useBarKeys(isAdmin && hasChanges(mine), review);
  if (!hasChanges(mine)) return null;
  if (!isAdmin) {
    return (
      <p class="draft-bar">
        Your unsaved changes are kept. <a href={href("login")}>Log in</a> to go on with them.
      </p>
    );
  }

  const gravest = errors[0] ?? blanks[0] ?? warnings[0];
  const askToDiscard = (): void =>
    confirmThen("Discard your changes?", "The configuration in force stays as it is.", "Discard", discard);
  return (
    <section class="draft-bar row" aria-label="Unsaved changes">
      <strong>Unsaved changes</strong>
      {errors.length > 0 && <Badge tone="bad">{plural(errors.length, "error")}</Badge>}
      {blanks.length > 0 && <Badge tone="neutral">{plural(blanks.length, "field")} to fill in</Badge>}
      {warnings.length > 0 && <Badge tone="warn">{plural(warnings.length, "warning")}</Badge>}
      {effects.length > 0 && <Badge tone="info">{plural(effects.length, "effect")}</Badge>}
      {newest && newest.etag !== mine.etag && <Badge tone="info">A newer version is in force</Badge>}
      <span class="grow small muted">
        {gravest ? <ProblemLink problem={gravest} /> : capitalized(effects[0]?.message ?? "")}
      </span>
      <Button onClick={askToDiscard}>Discard</Button>
      <Button onClick={review}>Review</Button>
      <Button kind="primary" onClick={saveDraft}>
        Save changes
      </Button>
    </section>
  );
}

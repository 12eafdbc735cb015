import type { JSX } from "preact";
import { useMemo, useState } from "preact/hooks";
import { download } from "../../lib/files";
import { plural } from "../../lib/format";
import { Button } from "../../ui/button";
import { Dialog } from "../../ui/dialog";
import { Diff } from "../../ui/diff";
import { Notice } from "../../ui/surfaces";
import { reportDone } from "../../ui/toasts";
import { type Draft, draft, type Revision } from "../draft";
import { wasSavedHere } from "../save";
import { configText, diffOf } from "../text";
import type { Choice, Clash } from "./clash";
import { merge } from "./merge";
import { portsToRenumber, withRenumberedPorts } from "./new-ports";
import { Question } from "./question";

const MAX_OPEN_QUESTIONS = 20;

interface Props {
  mine: Draft;
  theirs: Revision;
  onClose: () => void;
}

/** Someone else saved first. Both sets of changes go into the draft, which the user then saves. */
export function CombineDialog({ mine, theirs, onClose }: Props): JSX.Element {
  // By the whole question, since an answer can change the questions that follow it.
  const [choices, setChoices] = useState<Record<string, Choice>>({});
  const theirChanges = useMemo(() => diffOf(mine.base, theirs.base), [mine, theirs]);
  const ports = useMemo(() => portsToRenumber([mine.base, mine.value, theirs.base]), [mine, theirs]);
  const { value, questions } = useMemo(() => {
    const asked = new Map<string, Clash>();
    const merged = merge([mine.base, withRenumberedPorts(mine.value, ports), theirs.base], (clash) => {
      const key = JSON.stringify(clash);
      asked.set(key, clash);
      return choices[key] ?? "mine";
    });
    return { value: merged, questions: [...asked] };
  }, [mine, theirs, choices]);
  const combine = (): void => {
    draft.set({ base: theirs.base, etag: theirs.etag, value });
    reportDone("Combined. Review the draft and save again.");
  };
  const open = questions.filter(([key]) => !choices[key]).length;
  const later = Math.max(0, open - MAX_OPEN_QUESTIONS);

  return (
    <Dialog
      title={wasSavedHere(theirs) ? "You have saved another version since" : "Someone else saved first"}
      wide
      action={{ label: "Combine with my changes", run: combine, disabled: open > 0 }}
      moreActions={
        <Button onClick={() => download("config-draft.json", configText(mine.value))}>Download my draft</Button>
      }
      onClose={onClose}
    >
      <p>Your changes are not saved yet, and nothing is lost. This is what changed while you were editing:</p>
      <Diff text={theirChanges} />
      {[...ports].map(([from, to]) => (
        <Notice key={from} tone="info">
          You both added serial ports. Your port {from} becomes port {to}, also in the records that name it. Check any
          expression that works out a port's number.
        </Notice>
      ))}
      {questions.slice(0, questions.length - later).map(([key, clash]) => (
        <Question
          key={key}
          clash={clash}
          choice={choices[key]}
          onChoose={(choice) => setChoices({ ...choices, [key]: choice })}
        />
      ))}
      {later > 0 && <p class="hint">After these: {plural(later, "more question")}.</p>}
    </Dialog>
  );
}

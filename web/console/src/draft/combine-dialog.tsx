import type { JSX } from "preact";
import { useMemo, useState } from "preact/hooks";
import { describePlace } from "../forms/schema";
import { download } from "../lib/files";
import { asText, pointerTo } from "../lib/json";
import { Button } from "../ui/button";
import { Dialog } from "../ui/dialog";
import { Diff } from "../ui/diff";
import { reportDone } from "../ui/toasts";
import { type Draft, draft, type Revision, useSchema } from "./draft";
import { type Clash, merge } from "./merge";
import { configText, diffOf } from "./text";

const SIDES = { mine: "Mine", theirs: "Theirs" };
type Side = keyof typeof SIDES;

function DownloadDraft({ mine }: { mine: Draft }): JSX.Element {
  return <Button onClick={() => download("config-draft.json", configText(mine.value))}>Download my draft</Button>;
}

interface Props {
  mine: Draft;
  onClose: () => void;
}

/** Someone else saved first. Both sets of changes go into the draft, which the user then saves. */
export function CombineDialog({ mine, theirs, onClose }: Props & { theirs: Revision }): JSX.Element {
  const schema = useSchema();
  const [choices, setChoices] = useState<Record<number, Side>>({});
  const theirChanges = useMemo(() => diffOf(mine.base, theirs.base), [mine, theirs]);
  const clashes: Clash[] = [];
  const value = merge(
    [mine.base, mine.value, theirs.base],
    (clash) => clash[choices[clashes.push(clash) - 1] ?? "mine"],
  );
  const combine = (): void => {
    draft.set({ ...theirs, value });
    reportDone("The draft now holds both sets of changes. Review it and save again.");
  };
  const undecided = clashes.some((_, index) => !choices[index]);

  return (
    <Dialog
      title="Someone else saved first"
      wide
      action={{ label: "Combine with my changes", run: combine, disabled: undecided }}
      moreActions={<DownloadDraft mine={mine} />}
      onClose={onClose}
    >
      <p>Your changes are not saved yet, and nothing is lost. This is what changed while you were editing:</p>
      <Diff text={theirChanges} />
      {clashes.map((clash, index) => (
        <fieldset key={index} class="group stack tight">
          <h3>You both changed {describePlace(schema, pointerTo(clash.place))}. Which stays?</h3>
          {(Object.keys(SIDES) as Side[]).map((side) => (
            <label key={side} class="check">
              <input
                type="radio"
                name={`clash-${index}`}
                checked={choices[index] === side}
                onChange={() => setChoices({ ...choices, [index]: side })}
              />
              {SIDES[side]}: <code>{asText(clash[side] ?? "not set")}</code>
            </label>
          ))}
        </fieldset>
      ))}
    </Dialog>
  );
}

import type { JSX } from "preact";
import type { Effect, Problem, Saved } from "../api/openapi";
import { useAnswer } from "../api/use-poll";
import { capitalized, count } from "../lib/format";
import { Store } from "../lib/store";
import { Dialog } from "../ui/dialog";
import { Notice, type Tone } from "../ui/surfaces";
import { reportAtLength, reportDone } from "../ui/toasts";
import { check, otherThanWarnings } from "./findings";
import { ProblemList } from "./problem-list";
import type { WholeConfig } from "./save";

const MAX_IN_TOAST = 4;

export function Sentences({ items, most = items.length }: { items: Problem[]; most?: number }): JSX.Element {
  return (
    <ul>
      {items.slice(0, most).map(({ message }, index) => (
        <li key={index}>{capitalized(message)}</li>
      ))}
      {items.length > most && <li>and {count(items.length - most)} more</li>}
    </ul>
  );
}

export function EffectList({ effects, tone = "info" }: { effects: Effect[]; tone?: Tone }): JSX.Element | null {
  if (effects.length === 0) return null;
  return (
    <Notice tone={tone}>
      <strong>{tone === "info" ? "Once this is saved" : "Who is shut out"}</strong>
      <Sentences items={effects} />
    </Notice>
  );
}

/** What the daemon says that saving `config` would do. */
export function Consequences({ config }: { config: WholeConfig }): JSX.Element {
  const found = useAnswer(() => check(config), [config], 0);
  return (
    <>
      <ProblemList tone="bad" problems={found?.errors ?? []} />
      <ProblemList tone="warn" problems={found?.warnings ?? []} />
      <EffectList effects={found?.effects ?? []} />
    </>
  );
}

function headline(effects: Effect[]): [title: string, label: string] {
  if (effects.some(({ kind }) => kind === "console_off")) return ["Turn the console off?", "Save and turn it off"];
  if (effects.some(({ kind }) => kind === "console_moves")) return ["Move the console?", "Save and move it"];
  return ["Shut these out?", "Save and shut them out"];
}

export function ShutOutDialog({ effects, answer }: { effects: Effect[]; answer: (yes: boolean) => void }): JSX.Element {
  const [title, label] = headline(effects);
  return (
    <Dialog title={title} action={{ label, run: () => answer(true), danger: true }} onClose={() => answer(false)}>
      <p>Nothing is saved yet.</p>
      <EffectList tone="warn" effects={effects.filter((effect) => effect.shuts_out)} />
      <EffectList effects={effects.filter((effect) => !effect.shuts_out)} />
    </Dialog>
  );
}

/** A save has taken the console away from this address. Unless `certain`, its reply was lost on the way. */
export interface Departure {
  effect: Effect;
  others: Effect[];
  certain: boolean;
}

export const departure = new Store<Departure | null>(null);

/** Tells whether there is one among `effects`. */
export function noteDeparture(effects: Effect[], certain: boolean): boolean {
  const effect = effects.find(({ kind }) => kind === "console_off" || kind === "console_moves");
  if (effect) departure.set({ effect, others: effects.filter((other) => other !== effect), certain });
  return effect !== undefined;
}

/** A save is green only if there is nothing more to say. */
export function announceSave({ warnings, effects }: Saved, state: string): void {
  const items = [...warnings, ...otherThanWarnings(effects, warnings)];
  if (items.length === 0) {
    reportDone(`Saved. ${state}`);
    return;
  }
  reportAtLength(
    warnings.length > 0 ? "warn" : "info",
    <>
      {warnings.length > 0 ? "Saved, with warnings." : "Saved."} {state}
      <Sentences items={items} most={MAX_IN_TOAST} />
    </>,
  );
}

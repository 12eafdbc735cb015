import { useEffect } from "preact/hooks";
import type { Problem } from "../api/openapi";
import { isWithin, type Json, same, valueAt } from "../lib/json";
import { Store, useStore } from "../lib/store";

/** The places where the user has typed, has asked to be shown, or that have stopped a save. */
const attended = new Store<ReadonlySet<string>>(new Set());

export function attendTo(...pointers: string[]): void {
  if (pointers.some((at) => !attended.value.has(at))) attended.set(new Set([...attended.value, ...pointers]));
}

/** Once all is in order, the next new form starts afresh. */
export function resetAttention(): void {
  if (attended.value.size > 0) attended.set(new Set());
}

export function isBlankAt(root: Json, pointer: string): boolean {
  const value = valueAt(root, pointer.split("/").slice(1));
  return value === undefined || value === "" || same(value, {});
}

/** A field that is merely still empty is not wrong, so a new form does not open in red. */
export function useErrorsAndBlanks(problems: Problem[], root: Json): [errors: Problem[], blanks: Problem[]] {
  const pointers = useStore(attended);
  const blanks = problems.filter(({ at }) => !pointers.has(at) && isBlankAt(root, at));
  return [problems.filter((problem) => !blanks.includes(problem)), blanks];
}

/** Unfolds, scrolls to and focuses the field for `pointer`, or else the box that is nearest to it. */
export function revealField(scope: Element | null, pointer: string): void {
  const nameOf = (element: Element): string => element.getAttribute("name") ?? "";
  const nearest = [...(scope?.querySelectorAll<HTMLElement>('[name^="/"]') ?? [])]
    .filter((element) => isWithin(pointer, nameOf(element)))
    .sort((a, b) => nameOf(a).length - nameOf(b).length)
    .at(-1);
  if (!nearest) return;
  for (let fold = nearest.closest("details"); fold; fold = fold.parentElement?.closest("details") ?? null) {
    fold.open = true;
  }
  nearest.scrollIntoView({ block: "center" });
  (nearest.querySelector<HTMLElement>("input, select") ?? nearest).focus({ preventScroll: true });
}

/** The place that a "Show" has asked for, until its page has taken it up. */
const sought = new Store<string | null>(null);

/** For the click on a link to `hash`, the page that holds `pointer`. */
export function seek(pointer: string, hash: string): void {
  attendTo(pointer);
  const announce = (): void => sought.set(pointer);
  if (window.location.hash === hash) announce();
  else window.addEventListener("hashchange", announce, { once: true });
}

/** Calls `show` when the user asks to be shown a place within `parent`. */
export function useSought(parent: string, show: (pointer: string) => void): void {
  const pointer = useStore(sought);
  useEffect(() => {
    if (pointer === null || !isWithin(pointer, parent)) return;
    sought.set(null);
    show(pointer);
  }, [pointer, parent]);
}

import { type Json, type Place, same } from "../../lib/json";
import type { Clash, Referee, Versions } from "./clash";
import { follow, groupBy, type Successor } from "./follow";
import { type ListKind, listKindAt, matchOf } from "./lists";
import { mergeOrders } from "./order";

/** A record on its way into the result. One that both editors have is the same object in both their lists. */
interface Entry {
  value: Json;
  mine?: Json;
  theirs?: Json;
  origin?: number;
  /** If it stands in for a record that it may or may not be: how far the other editor has displaced that one. */
  shift?: number;
  dropped?: boolean;
  /** The user has decided about it. */
  settled?: boolean;
}

/** One editor's list. */
interface Side {
  entries: Entry[];
  successors: (Successor | undefined)[];
  hasMovedAny: boolean;
}

function sideOf(who: "mine" | "theirs", base: Json[], edited: Json[], kind: ListKind): Side {
  const successors = follow(base, edited, kind);
  const indices = successors.flatMap((successor) => (successor ? [successor.index] : []));
  return {
    entries: edited.map((value) => ({ value, [who]: value })),
    successors,
    hasMovedAny: indices.some((index, nth) => index < (indices[nth - 1] ?? 0)),
  };
}

function successorIn({ entries, successors }: Side, origin: number): Entry | undefined {
  const successor = successors[origin];
  return successor && entries[successor.index];
}

/** Every record that the one at `origin` may have become, the likeliest first. */
function candidatesIn({ entries, successors }: Side, origin: number): Entry[] {
  const successor = successors[origin];
  const indices = new Set(successor && [successor.index, ...(successor.lookalikes ?? [])]);
  return [...indices].map((index) => entries[index] as Entry).filter(({ dropped }) => !dropped);
}

const isShared = (entry: Entry): boolean => entry.mine !== undefined && entry.theirs !== undefined;

/** Makes `entry` stand in for the other editor's record at `index`. */
function share(entry: Entry, other: Side, index: number): void {
  entry.mine ??= other.entries[index]?.mine;
  entry.theirs ??= other.entries[index]?.theirs;
  other.entries[index] = entry;
}

/** If `side` left the record as it was, does what `other` did to it, and returns true. */
function yields(side: Side, other: Side, origin: number, before: Json): boolean {
  const successor = side.successors[origin];
  const entry = successorIn(side, origin);
  if (!successor?.sure || !entry || !same(entry.value, before)) return false;
  const replacement = successorIn(other, origin);
  const shift = successor.index - origin;
  if (!replacement || isShared(replacement)) {
    // It could stand for either of two records, and `side` has moved them apart: only the user knows where it belongs.
    if (replacement?.shift !== undefined && replacement.shift !== shift) return false;
    entry.dropped = true;
    return true;
  }
  // It may be the same record, so it keeps its neighbours. It may be another, so it follows no move unasked.
  share(replacement, side, successor.index);
  replacement.shift = shift;
  if (!side.hasMovedAny) replacement.origin = origin;
  return true;
}

type Ask = (kind: Clash["kind"], mine: Entry | undefined, theirs: Entry | undefined, removed?: Json) => void;

/**
 * Both editors have touched the record at `origin`, and it is not certain what one of them made of it. Asking about the
 * likeliest pair alone would leave it doubled, or bring it back, whenever that guess is wrong.
 */
function askAboutCandidates(mine: Side, theirs: Side, origin: number, before: Json, ask: Ask): void {
  if (same(successorIn(mine, origin)?.value, successorIn(theirs, origin)?.value)) return;
  const [myCandidates, theirCandidates] = [candidatesIn(mine, origin), candidatesIn(theirs, origin)];
  const compared = new Set<Entry>();
  for (const theirEntry of theirCandidates) {
    for (const myEntry of myCandidates) {
      if (theirEntry.dropped) break;
      if (myEntry.dropped) continue;
      compared.add(myEntry).add(theirEntry);
      if (!same(myEntry.value, theirEntry.value)) ask("replacement", myEntry, theirEntry);
    }
  }
  // An editor who has no record left that could be this one has removed it.
  const leftOver = (candidates: Entry[], other: Side): Entry[] =>
    other.successors[origin]?.sure ? [] : candidates.filter((entry) => !compared.has(entry));
  for (const entry of leftOver(myCandidates, theirs)) ask("removal", entry, undefined, before);
  for (const entry of leftOver(theirCandidates, mine)) ask("removal", undefined, entry, before);
}

/** What both editors have come up with is there once. Two different records for one thing are a question. */
function settleNewMatches(mine: Side, theirs: Side, kind: ListKind, ask: Ask): void {
  const newMatchOf = (entry: Entry, otherVersion: Json | undefined): string | undefined => {
    const match = matchOf(entry.value, kind);
    return entry.dropped || (otherVersion !== undefined && matchOf(otherVersion, kind) === match) ? undefined : match;
  };
  const theirGroups = groupBy(theirs.entries, (entry) => newMatchOf(entry, entry.mine));
  for (const [match, myGroup] of groupBy(mine.entries, (entry) => newMatchOf(entry, entry.theirs))) {
    const rivals = new Set(theirGroups.get(match));
    const single = myGroup.filter((entry) => {
      const twin = [...rivals].find((other) => other === entry || (!isShared(other) && same(other.value, entry.value)));
      if (!twin || (twin !== entry && isShared(entry))) return true;
      share(entry, theirs, theirs.entries.indexOf(twin));
      rivals.delete(twin);
      return false;
    });
    for (const entry of single) {
      for (const rival of rivals) {
        if (!entry.dropped && !rival.dropped && !(entry.settled && rival.settled)) ask("collision", entry, rival);
      }
    }
  }
}

/** Both editors' changes to a list. `mergeRecord` combines their versions of one record. */
export function mergeLists(
  [base, myList, theirList]: Versions<Json[]>,
  place: Place,
  referee: Referee,
  mergeRecord: (versions: Versions<Json>, place: Place) => Json,
): Json[] {
  const kind = listKindAt(place);
  const mine = sideOf("mine", base, myList, kind);
  const theirs = sideOf("theirs", base, theirList, kind);
  const ask: Ask = (clashKind, myEntry, theirEntry, removed) => {
    const choice = referee({ kind: clashKind, place, mine: myEntry?.value, theirs: theirEntry?.value, removed });
    for (const entry of [myEntry, theirEntry]) if (entry && clashKind !== "collision") entry.settled = true;
    const loser = { mine: theirEntry, theirs: myEntry, both: undefined }[choice];
    if (loser) loser.dropped = true;
  };

  for (const [origin, before] of base.entries()) {
    const [myNext, theirNext] = [mine.successors[origin], theirs.successors[origin]];
    const [myEntry, theirEntry] = [successorIn(mine, origin), successorIn(theirs, origin)];
    if (myNext?.sure && theirNext?.sure && myEntry && theirEntry) {
      myEntry.value = mergeRecord([before, myEntry.value, theirEntry.value], [...place, myNext.index]);
      myEntry.origin = origin;
      share(myEntry, theirs, theirNext.index);
    } else if (!yields(mine, theirs, origin, before) && !yields(theirs, mine, origin, before)) {
      askAboutCandidates(mine, theirs, origin, before, ask);
    }
  }
  settleNewMatches(mine, theirs, kind, ask);

  const valuesOf = (entries: Entry[]): Json[] => entries.map(({ value }) => value);
  const keptBy = ({ entries }: Side): Entry[] => entries.filter(({ dropped }) => !dropped);
  return valuesOf(
    mergeOrders(keptBy(mine), keptBy(theirs), (myOrder, theirOrder) => {
      const choice = referee({ kind: "order", place, mine: valuesOf(myOrder), theirs: valuesOf(theirOrder) });
      return choice === "mine" ? myOrder : theirOrder;
    }),
  );
}

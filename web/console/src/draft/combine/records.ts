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

type Ask = (kind: Clash["kind"], mine: Entry | undefined, theirs: Entry | undefined) => void;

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
  const ask: Ask = (clashKind, myEntry, theirEntry) => {
    const choice = referee({ kind: clashKind, place, mine: myEntry?.value, theirs: theirEntry?.value });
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
      if (!same(myEntry?.value, theirEntry?.value))
        ask(myEntry && theirEntry ? "replacement" : "removal", myEntry, theirEntry);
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

import { isObject, type Json, type JsonObject, type Place, same } from "../../lib/json";
import type { Clash, Referee, Versions } from "./clash";
import { listKindAt } from "./lists";
import { mergeLists } from "./records";

/** Both editors' changes to `base` in one configuration. */
export function merge(versions: Versions<JsonObject>, referee: Referee): JsonObject {
  return mergeValues(versions, [], referee) as JsonObject;
}

type MaybeJson = Json | undefined;

const isOneSided = ([base, mine, theirs]: Versions<MaybeJson>): boolean =>
  same(mine, base) || same(theirs, base) || same(mine, theirs);

/** One editor's version of a value that cannot be taken apart. */
function mergeWhole<T extends MaybeJson>(
  versions: Versions<T>,
  kind: Clash["kind"],
  place: Place,
  referee: Referee,
): T {
  const [base, mine, theirs] = versions;
  if (isOneSided(versions)) return same(theirs, base) ? mine : theirs;
  return referee({ kind, place, mine, theirs }) === "mine" ? mine : theirs;
}

const isFilledList = (value: MaybeJson): value is Json[] => Array.isArray(value) && value.length > 0;
const isListOrAbsent = (value: MaybeJson): value is Json[] | undefined => value === undefined || Array.isArray(value);

/** `destination` names the keys that count as one, inside a record. */
function mergeValues(
  versions: Versions<MaybeJson>,
  place: Place,
  referee: Referee,
  destination: readonly string[] = [],
): MaybeJson {
  const [base, mine, theirs] = versions;
  if (isOneSided(versions)) return mergeWhole(versions, "setting", place, referee);
  if (listKindAt(place).isTable && isListOrAbsent(base) && isListOrAbsent(mine) && isListOrAbsent(theirs)) {
    return mergeRecords([base ?? [], mine ?? [], theirs ?? []], place, referee);
  }
  // No list of sources or functions allows all, and an empty one nothing. Neither is arrived at or left unasked.
  if (isFilledList(base) && isFilledList(mine) && isFilledList(theirs)) {
    const merged = mergeRecords([base, mine, theirs], place, referee);
    if (merged.length > 0) return merged;
  }
  // Links of different types have different keys, which must not be mixed.
  if (isObject(mine) && isObject(theirs) && mine.type === theirs.type) {
    return mergeObjects([isObject(base) ? base : {}, mine, theirs], place, referee, destination);
  }
  return mergeWhole(versions, "setting", place, referee);
}

function mergeObjects(
  [base, mine, theirs]: Versions<JsonObject>,
  place: Place,
  referee: Referee,
  destination: readonly string[],
): JsonObject {
  const part = (record: JsonObject): JsonObject =>
    Object.fromEntries(Object.entries(record).filter(([key]) => destination.includes(key)));
  const target = mergeWhole([part(base), part(mine), part(theirs)], "destination", place, referee);
  const merged: JsonObject = {};
  for (const key of Object.keys({ ...theirs, ...mine })) {
    const value = destination.includes(key)
      ? target[key]
      : mergeValues([base[key], mine[key], theirs[key]], [...place, key], referee, destination);
    if (value !== undefined) merged[key] = value;
  }
  return merged;
}

function mergeRecords(lists: Versions<Json[]>, place: Place, referee: Referee): Json[] {
  return mergeLists(lists, place, referee, (versions, recordPlace) => {
    const within = { place: recordPlace, mine: versions[1], theirs: versions[2] };
    const refereeWithin: Referee = (clash) => referee({ within, ...clash });
    return mergeValues(versions, recordPlace, refereeWithin, listKindAt(place).destination) as Json;
  });
}

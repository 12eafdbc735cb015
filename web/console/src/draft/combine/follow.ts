import { diffIndices } from "node-diff3";
import { asText, isObject, type Json } from "../../lib/json";
import { type ListKind, matchOf, textOfKeys } from "./lists";

/** Where a record is in an edited list. Unless it is `sure`, the one at `index` may also be a new one in its stead. */
export interface Successor {
  index: number;
  sure: boolean;
  /** Unless it is `sure`: the indices of the records that it may have become. */
  lookalikes?: number[];
}

/** What a record can be known by. One that it lacks is undefined. */
interface Traits {
  /** "" if it has none, so that two records without a name agree in it. */
  name: string;
  givenName?: string;
  match: string;
  destination?: string;
  /** Its place between two records that stayed as they were. */
  place?: string;
}

type Evidence = readonly (keyof Traits)[];

const ALL: Evidence = ["name", "match", "destination"];

/** Each is enough to know a record by, if no other record has the same and no other sign points elsewhere. */
const SIGNS: readonly Evidence[] = [
  ["name", "match"],
  ["match", "destination"],
  ["name", "destination"],
  ["givenName"],
];

/** Each is enough to ask the user about. */
const HINTS: readonly Evidence[] = [["givenName"], ["match"], ["destination"], ["place"]];

/** For each hint, the nearest. A table that was renumbered as a whole must not bring a question for each of its records. */
const MAX_LOOKALIKES = 6;

/** What a guess goes by. The strongest come first. */
const GUESSES: readonly Evidence[] = [
  ALL,
  ["name", "match"],
  ["match", "destination"],
  ["givenName", "destination"],
  ...HINTS,
];

/** Many records lead to one device, so that alone says too little. */
const isPlausible = (before: Traits, after: Traits): boolean =>
  before.name !== "" || before.match === after.match || (before.place !== undefined && before.place === after.place);

function traitsOf(record: Json, kind: ListKind, place: string | undefined): Traits {
  const name = isObject(record) ? asText(record.name) : "";
  const destination = kind.destination && textOfKeys(record, kind.destination);
  return { name, givenName: name || undefined, match: matchOf(record, kind), destination, place };
}

function keyOf(traits: Traits | undefined, evidence: Evidence): string | undefined {
  const values = evidence.map((trait) => traits?.[trait]);
  return values.includes(undefined) ? undefined : JSON.stringify(values);
}

export function groupBy<T>(items: Iterable<T>, keyFor: (item: T) => string | undefined): Map<string, T[]> {
  const groups = new Map<string, T[]>();
  for (const item of items) {
    const key = keyFor(item);
    if (key !== undefined && !groups.get(key)?.push(item)) groups.set(key, [item]);
  }
  return groups;
}

type Pair = [old: number, index: number];

/** The pairs of which neither record is also paired with another. */
function undisputed(pairs: Pair[]): Pair[] {
  const byOld = groupBy(pairs, ([old]) => String(old));
  const byNew = groupBy(pairs, ([, index]) => String(index));
  return pairs.filter(
    ([old, index]) =>
      byOld.get(String(old))?.every((pair) => pair[1] === index) &&
      byNew.get(String(index))?.every((pair) => pair[0] === old),
  );
}

/** What has become of each record of `before` in `after`, through edits and moves. Undefined if it was removed. */
export function follow(before: Json[], after: Json[], kind: ListKind): (Successor | undefined)[] {
  const oldTexts = before.map((record) => JSON.stringify(record));
  const newTexts = after.map((record) => JSON.stringify(record));
  // The records that are not accounted for yet, by their index.
  const missing = new Map<number, Traits>();
  const fresh = new Map<number, Traits>();
  diffIndices(oldTexts, newTexts).forEach(({ buffer1: [oldStart, oldCount], buffer2: [newStart, newCount] }, gap) => {
    const traitsAt = (record: Json, offset: number): Traits =>
      traitsOf(record, kind, oldCount === newCount ? `${gap}.${offset}` : undefined);
    for (let offset = 0; offset < oldCount; offset++)
      missing.set(oldStart + offset, traitsAt(before[oldStart + offset] as Json, offset));
    for (let offset = 0; offset < newCount; offset++)
      fresh.set(newStart + offset, traitsAt(after[newStart + offset] as Json, offset));
  });

  const untouched = [...after.keys()].filter((index) => !fresh.has(index)).values();
  const successors = before.map((_, index): Successor | undefined =>
    missing.has(index) ? undefined : { index: untouched.next().value as number, sure: true },
  );
  const settle = (old: number, index: number | undefined): void => {
    if (index === undefined) return;
    successors[old] = { index, sure: true };
    missing.delete(old);
    fresh.delete(index);
  };
  const alike = (evidence: Evidence): [olds: number[], news: number[]][] => {
    const news = groupBy(fresh.keys(), (index) => keyOf(fresh.get(index), evidence));
    const olds = groupBy(missing.keys(), (index) => keyOf(missing.get(index), evidence));
    return [...olds].map(([key, indices]) => [indices, news.get(key) ?? []]);
  };

  const uniquePairs = (evidence: Evidence): Pair[] =>
    alike(evidence).flatMap(([olds, news]) =>
      olds.length === 1 && news.length === 1 ? [[...olds, ...news] as Pair] : [],
    );

  const moved = groupBy(fresh.keys(), (index) => newTexts[index]);
  for (const old of missing.keys()) settle(old, moved.get(oldTexts[old] as string)?.shift());
  for (const [old, index] of uniquePairs(ALL)) settle(old, index);
  for (const [old, index] of undisputed(SIGNS.flatMap(uniquePairs))) {
    const [was, is] = [missing.get(old), fresh.get(index)];
    if (was && is && isPlausible(was, is)) settle(old, index);
  }
  for (const evidence of GUESSES) {
    for (const [olds, news] of alike(evidence)) {
      for (const [nth, old] of olds.filter((each) => !successors[each]).entries()) {
        const index = news[nth] ?? news.at(-1);
        if (index !== undefined) successors[old] = { index, sure: false, lookalikes: [] };
      }
    }
  }
  for (const [olds, news] of HINTS.flatMap(alike)) {
    for (const [nth, old] of olds.entries()) {
      const first = Math.max(0, Math.min(nth - MAX_LOOKALIKES / 2, news.length - MAX_LOOKALIKES));
      successors[old]?.lookalikes?.push(...news.slice(first, first + MAX_LOOKALIKES));
    }
  }
  return successors;
}

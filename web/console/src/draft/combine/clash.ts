import type { Json, Place } from "../../lib/json";

export type Choice = "mine" | "theirs" | "both";

/** What two editors did that cannot both stand. */
export interface Clash {
  /**
   * - setting, destination: both changed it.
   * - removal: one changed a record that the other removed.
   * - replacement: both changed a record, one of them so much that it may be another.
   * - collision: each has a record of their own for the same thing.
   * - order: their moves do not agree.
   */
  kind: "setting" | "destination" | "removal" | "replacement" | "collision" | "order";
  /** Of the setting, of the record with the destination, or else of the list. */
  place: Place;
  mine: Json | undefined;
  theirs: Json | undefined;
  /** Of a removal: the record as it was before. */
  removed?: Json;
  /** The record that the setting is part of, as each editor has it. */
  within?: { place: Place; mine: Json; theirs: Json };
}

/** Only a replacement and a collision can be settled with "both". */
export type Referee = (clash: Clash) => Choice;

export type Versions<T> = readonly [base: T, mine: T, theirs: T];

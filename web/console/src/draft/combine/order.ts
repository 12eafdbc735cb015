/** A record that both editors have is the same object in both lists. */
interface Ordered {
  /** Its index before either edited, if it is known to have had one. */
  origin?: number;
}

const ranksOf = <T>(order: T[]): Map<T, number> => new Map(order.map((entry, rank) => [entry, rank]));

/**
 * The order of the same records in which every pair that either editor has turned round is turned round, and no other.
 * Undefined if there is no such order.
 */
function withBothMoves<T extends Ordered>(mine: T[], theirs: T[]): T[] | undefined {
  if (mine.every((entry, index) => entry === theirs[index])) return mine;
  const rankInTheirs = ranksOf(theirs);
  const records = mine.map((entry) => ({ entry, theirRank: rankInTheirs.get(entry) ?? 0, rank: 0 }));
  for (const [index, later] of records.entries()) {
    for (let other = 0; other < index; other++) {
      const earlier = records[other] as typeof later;
      let theyTurnedIt = false;
      if (earlier.theirRank > later.theirRank) {
        if (earlier.entry.origin === undefined || later.entry.origin === undefined) return undefined;
        theyTurnedIt = earlier.entry.origin < later.entry.origin;
      }
      (theyTurnedIt ? earlier : later).rank++;
    }
  }
  // Two records of one rank mean that the pairs form a circle.
  records.sort((a, b) => a.rank - b.rank);
  return records.every(({ rank }, index) => rank === index) ? records.map(({ entry }) => entry) : undefined;
}

/** The gap in `shared` that has most of `above` before it, and most of the others after it. */
function bestGap<T>(shared: T[], above: Set<T>): number {
  let [score, best, gap] = [0, 0, 0];
  for (const [index, entry] of shared.entries()) {
    score += above.has(entry) ? 1 : -1;
    if (score > best) [best, gap] = [score, index + 1];
  }
  return gap;
}

/** `shared` with each editor's own records put in. It `fits` if each has the same records above it as it had. */
function withOwnRecords<T>(shared: T[], sides: T[][]): { order: T[]; fits: boolean } {
  const ranks = ranksOf(shared);
  const gaps = Array.from({ length: shared.length + 1 }, (): T[] => []);
  let fits = true;
  for (const side of sides) {
    const above = new Set<T>();
    let gapBelowThem = 0;
    for (const entry of side) {
      const rank = ranks.get(entry);
      if (rank === undefined) {
        const isClean = gapBelowThem === above.size;
        gaps[isClean ? gapBelowThem : bestGap(shared, above)]?.push(entry);
        fits &&= isClean;
      } else {
        above.add(entry);
        gapBelowThem = Math.max(gapBelowThem, rank + 1);
      }
    }
  }
  return { order: gaps.flatMap((own, index) => [...own, ...shared.slice(index, index + 1)]), fits };
}

/**
 * The records of both lists, with both editors' moves. In one gap theirs come first, as they are in force already.
 * The first record that matches decides, so no order is made up: if the moves do not agree, `choose` picks one.
 */
export function mergeOrders<T extends Ordered>(mine: T[], theirs: T[], choose: (mine: T[], theirs: T[]) => T[]): T[] {
  const [inMine, inTheirs] = [new Set(mine), new Set(theirs)];
  const myOrder = mine.filter((entry) => inTheirs.has(entry));
  const theirOrder = theirs.filter((entry) => inMine.has(entry));
  const completed = (shared: T[]) => withOwnRecords(shared, [theirs, mine]);
  const agreed = withBothMoves(myOrder, theirOrder);
  const merged = agreed && completed(agreed);
  return merged?.fits ? merged.order : choose(completed(myOrder).order, completed(theirOrder).order);
}

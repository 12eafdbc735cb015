// Random routing tables, and what an editor might do to them.

export const FIELDS = ["name", "units", "to", "read_only", "timeout_ms"];

/** No edit touches this key, and combining does not tell records apart by it. */
export const idOf = (record) => record.cache_ms;

export function seeded(seed) {
  let state = Math.imul(seed, 0x9e3779b1) || 1;
  const below = (limit) => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return (state >>> 0) % limit;
  };
  return { below, pick: (items) => items[below(items.length)] };
}

/** Some records have no name, some share one, and many share their destination. */
export const randomTable = (random) =>
  Array.from({ length: 1 + random.below(9) }, (_, index) => ({
    ...random.pick([{}, { name: `Record ${index}` }, { name: `Record ${index}` }, { name: "Spare" }]),
    units: `${index + 1}`,
    to: `${1 + random.below(4)}.0.0.0.0`,
    cache_ms: index + 1,
  }));

/** The hardest table to follow: nothing but their units tells its records apart. */
export const tableOfLookalikes = (random) =>
  Array.from({ length: 2 + random.below(3) }, (_, index) => ({
    units: `${index + 1}`,
    to: "1.0.0.0.0",
    cache_ms: index + 1,
  }));

/**
 * `base` after one to four edits. New records get ids above `firstId`. Their units are few, so that two editors often
 * take the same. No record changes its name, its units and its destination all at once, or its last two if it has no
 * name of its own: that is a new record to anyone who sees only the result.
 */
export function editedAtRandom(base, random, firstId) {
  const table = structuredClone(base);
  const freeUnits = ["51", "52", "53", "54", "55", "56"];
  const freeUnit = () => freeUnits.splice(random.below(freeUnits.length), 1)[0];
  let serial = firstId;
  const insert = (record) => table.splice(random.pick([0, table.length, random.below(table.length + 1)]), 0, record);
  const take = () => table.splice(random.below(table.length), 1)[0];
  const values = {
    name: () => `Renamed ${++serial}`,
    units: freeUnit,
    to: () => `9.${++serial}.0.0.0`,
    read_only: () => true,
    timeout_ms: () => random.pick([100, 200]),
  };
  const change = () => {
    const record = random.pick(table);
    const field = random.pick(FIELDS);
    const before = base.find((other) => idOf(other) === idOf(record));
    const lasting = ["units", "to", ...(before?.name?.startsWith("Record") ? ["name"] : [])];
    if (!before || lasting.some((key) => key !== field && record[key] === before[key])) record[field] = values[field]();
  };
  const add = () =>
    insert({ ...random.pick([{}, { name: `New ${serial}` }]), units: freeUnit(), to: values.to(), cache_ms: ++serial });
  const move = () => insert(take());
  for (let edits = 1 + random.below(4); edits > 0; edits--) {
    random.pick(table.length > 0 ? [change, change, change, add, move, take] : [add])();
  }
  return table;
}

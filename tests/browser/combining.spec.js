// Combining two editors' drafts, without a browser.
import { expect, test } from "@playwright/test";
import { merge } from "../../web/console/src/draft/combine/merge";
import { portsToRenumber, withRenumberedPorts } from "../../web/console/src/draft/combine/new-ports";
import { editedAtRandom, FIELDS, idOf, randomTable, seeded, tableOfLookalikes } from "./support/random-edits.js";

const SEEDS = Array.from({ length: Number(process.env.MBP_SEEDS ?? 3000) }, (_, index) => index + 1);
/** Two unnamed records with one destination both get new units, and the likeliest pairing is the wrong one. */
const MISLEADING_SEEDS = [68268, 89928];

function combine(configs, answer = () => "mine") {
  const clashes = [];
  const result = merge(configs, (clash) => {
    const choice = answer(clash);
    clashes.push({ ...clash, choice });
    return choice;
  });
  return { result, clashes, kinds: clashes.map(({ kind }) => kind) };
}

function combineTables(tables, answer) {
  const configs = tables.map((table) => ({ routes: { ethernet_to_mbplus: table } }));
  const { result, ...rest } = combine(configs, answer);
  return { table: result.routes.ethernet_to_mbplus, ...rest };
}

const recordsIn = ({ kind, within, mine, theirs }) =>
  kind === "order" ? [] : [within?.mine ?? mine, within?.theirs ?? theirs].filter(Boolean);

/** How one record's fate breaks the rules. The test knows each record by an id that means nothing to the merge. */
function faultsOfRecord(id, tables, table, clashes) {
  const [before, mine, theirs] = tables.map((records) => records.find((record) => idOf(record) === id));
  const found = table.filter((record) => idOf(record) === id);
  const asked = clashes.filter((clash) => recordsIn(clash).some((record) => idOf(record) === id));
  if (found.length > 1 && !asked.some(({ choice }) => choice === "both")) return ["doubled"];
  if (asked.some(({ within }) => !within)) return [];

  const isChanged = (record) => record && JSON.stringify(record) !== JSON.stringify(before);
  if (before && !(mine && theirs)) {
    if (found.length > 0) return ["brought back"];
    return isChanged(mine ?? theirs) ? ["a change went with the removal"] : [];
  }
  if (found.length === 0) return ["lost"];
  return FIELDS.flatMap((field) => {
    const question = asked.find(({ kind, place }) => (kind === "destination" ? "to" : place.at(-1)) === field);
    const versions = [mine, theirs].filter((record) => record && record[field] !== before?.[field]);
    const wanted = new Set(versions.map((record) => record[field]));
    if (question && wanted.size < 2) return [`a needless question about ${field}`];
    const due = question
      ? [{ mine, theirs }[question.choice][field]]
      : wanted.size > 0
        ? [...wanted]
        : [before?.[field]];
    return due.every((value) => found[0][field] === value) ? [] : [`wrong ${field}`];
  });
}

/** Two records stand as an editor put them, unless it is the other who turned them round. */
function faultsOfOrder(tables, table, clashes) {
  if (clashes.some(({ kind }) => kind === "order")) return [];
  const decided = clashes
    .filter(({ within }) => !within)
    .flatMap(recordsIn)
    .map(idOf);
  const [before, mine, theirs, result] = [...tables, table].map((records) => records.map(idOf));
  const precedes = (order, a, b) => order.includes(a) && order.indexOf(a) < order.indexOf(b);
  const ids = result.filter((id) => !decided.includes(id));
  const isWrong = (a, b, own, other) =>
    precedes(own, a, b) && precedes(result, b, a) && !(precedes(before, a, b) && precedes(other, b, a));
  return ids.flatMap((a) =>
    ids.filter((b) => isWrong(a, b, mine, theirs) || isWrong(a, b, theirs, mine)).map((b) => `${b} before ${a}`),
  );
}

/** Combines two random edits of a random table, with random answers. Returns the kinds of the questions. */
function checkSeed(seed, makeTable, checksOrder) {
  const random = seeded(seed);
  const base = makeTable(random);
  const tables = [base, editedAtRandom(base, random, 100), editedAtRandom(base, random, 200)];
  const answer = ({ kind }) =>
    random.pick(["mine", "theirs", ...(["collision", "replacement"].includes(kind) ? ["both"] : [])]);
  const { table, clashes, kinds } = combineTables(structuredClone(tables), answer);
  const faults = [...new Set([...tables, table].flat().map(idOf))]
    .flatMap((id) => faultsOfRecord(id, tables, table, clashes).map((fault) => `${id}: ${fault}`))
    .concat(checksOrder ? faultsOfOrder(tables, table, clashes) : []);
  if (faults.length > 0) {
    const lines = [...tables, table, clashes].map((list) => list.map((item) => JSON.stringify(item)).join("\n"));
    throw new Error(`Seed ${seed}: ${faults}\nbase, mine, theirs, result, questions:\n${lines.join("\n\n")}`);
  }
  return kinds;
}

test("of any two edits, each change is in the result or was asked about, and no record is doubled or brought back", () => {
  const seen = { none: 0 };
  for (const seed of [...SEEDS, ...MISLEADING_SEEDS]) {
    const kinds = checkSeed(seed, randomTable, true);
    for (const kind of kinds.length > 0 ? kinds : ["none"]) seen[kind] = (seen[kind] ?? 0) + 1;
  }
  // Asking about everything would keep every rule above.
  expect(seen.none).toBeGreaterThan(SEEDS.length / 2);
  expect(Object.keys(seen)).toHaveLength(7);
});

test("of any two edits to records that look alike, none is lost, doubled or brought back", () => {
  // Nobody could tell from the result whether two of these that both got new units have also changed places.
  const unasked = SEEDS.filter((seed) => checkSeed(seed, tableOfLookalikes, false).length === 0);
  expect(unasked.length).toBeGreaterThan(SEEDS.length / 3);
});

const [A, B, C] = ["a", "b", "c"].map((name, index) => ({ name, units: `${index + 1}`, to: `${index + 11}.0.0.0.0` }));

test("a record is followed through a move and a change of any one field, with or without a name", () => {
  for (const [a, b, c] of [[A, B, C], [A, B, C].map(({ name: _, ...unnamed }) => unnamed)]) {
    for (const change of [{ name: "new" }, { units: "9" }, { to: "19.0.0.0.0" }, { timeout_ms: 70 }]) {
      const moved = [{ ...c, read_only: true }, a, b];
      const { table, kinds } = combineTables([[a, b, c], moved, [a, b, { ...c, ...change }]]);
      expect({ table, kinds }).toEqual({ table: [{ ...c, ...change, read_only: true }, a, b], kinds: [] });
    }
  }
});

test("a change does not pass to another record that took its place, or its unit", () => {
  const base = [A, B].map(({ name: _, ...unnamed }) => unnamed);
  const mine = [{ ...base[0], read_only: true }, base[1]];
  const swapped = [
    { ...base[0], units: "2" },
    { ...base[1], units: "1" },
  ];
  for (const theirs of [[C, base[1]], swapped]) {
    expect(combineTables([base, mine, theirs], () => "theirs")).toMatchObject({ kinds: ["replacement"] });
  }
});

test("a removed record that may have become either of two is asked about for both, and named", () => {
  const [one, two, three, four] = ["1", "2", "3", "4"].map((units) => ({ units, to: "12.0.0.0.0" }));
  const { table, clashes } = combineTables([[one, two], [two], [four, three]], ({ theirs }) =>
    theirs === three ? "mine" : "theirs",
  );
  expect(clashes).toMatchObject([four, three].map((theirs) => ({ kind: "removal", removed: one, theirs })));
  expect(table).toEqual([four]);
});

test("a change in a table that the other has renumbered as a whole brings only a few questions", () => {
  const base = Array.from({ length: 100 }, (_, index) => ({ units: `${index + 1}`, to: "12.0.0.0.0" }));
  const mine = base.map((record, index) => (index === 50 ? { ...record, read_only: true } : record));
  const theirs = base.map((record, index) => ({ ...record, units: `${index + 101}` }));
  const { table, kinds } = combineTables([base, mine, theirs], (clash) =>
    clash.theirs === theirs[50] ? "mine" : "both",
  );
  expect(kinds).toEqual(Array(6).fill("replacement"));
  expect(table).toEqual([...theirs.slice(0, 50), mine[50], ...theirs.slice(51)]);
});

test("a destination is never made of two editors' halves", () => {
  const record = { units: "1", host: "press", unit: "1" };
  const { table, kinds } = combineTables([[record], [{ ...record, host: "oven" }], [{ ...record, unit: "7" }]]);
  expect({ table, kinds }).toEqual({ table: [{ ...record, host: "oven" }], kinds: ["destination"] });
});

test("what both editors added is there once", () => {
  expect(combineTables([[A], [A, B], [A, B, C]])).toMatchObject({ table: [A, B, C], kinds: [] });
});

test("two narrower lists never add up to an empty one unasked", () => {
  const configs = [["a", "b"], ["a"], ["b"]].map((allow) => ({ ethernet: { allow } }));
  expect(combine(configs)).toMatchObject({ result: configs[1], kinds: ["setting"] });
});

test("two new serial ports with one number keep their own records", () => {
  const adding = (device, units) => ({
    serial: [{ port: 1, device }],
    routes: {
      ethernet_to_mbplus: [
        { units, serial: "1", unit: "1" },
        { units: `${units}0`, to: "0.1.1.0.0" },
      ],
    },
  });
  const combined = (mine, theirs) => {
    const base = { routes: {} };
    return combine([base, withRenumberedPorts(mine, portsToRenumber([base, mine, theirs])), theirs]);
  };
  const { result, kinds } = combined(adding("ttyA", "3"), adding("ttyB", "4"));
  expect(kinds).toEqual([]);
  expect(result.serial).toEqual([
    { port: 1, device: "ttyB" },
    { port: 2, device: "ttyA" },
  ]);
  expect(result.routes.ethernet_to_mbplus).toMatchObject([
    { units: "4", serial: "1" },
    { units: "40", to: "0.1.1.0.0" },
    { units: "3", serial: "2" },
    { units: "30", to: "0.2.1.0.0" },
  ]);
  expect(combined(adding("ttyA", "3"), adding("ttyA", "4")).result.serial).toEqual([{ port: 1, device: "ttyA" }]);
});

test("10,000 records that one editor all changed and the other moved are combined", () => {
  const base = Array.from({ length: 10_000 }, (_, index) => ({
    units: "5",
    source: `10.1.${index >> 8}.${index & 255}`,
    to: "12.0.0.0.0",
  }));
  const lastFirst = (records) => [records.at(-1), ...records.slice(0, -1)];
  const readOnly = base.map((record) => ({ ...record, read_only: true }));
  const { table, kinds } = combineTables([base, lastFirst(base), readOnly]);
  expect(kinds).toEqual([]);
  expect(JSON.stringify(table) === JSON.stringify(lastFirst(readOnly))).toBe(true);
});

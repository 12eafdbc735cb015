import type { JSX } from "preact";
import { useId } from "preact/hooks";
import { describePlace, type Schema } from "../../forms/schema";
import { count } from "../../lib/format";
import { asText, isObject, type Json, type Place, pointerTo, same, valueAt } from "../../lib/json";
import { type Column, Table } from "../../ui/table";
import { useSchema } from "../draft";
import type { Choice, Clash } from "./clash";
import { listKindAt } from "./lists";

const MAX_ORDER_ROWS = 30;

/** A value without JSON's punctuation. */
function inWords(value: Json | undefined): string {
  if (typeof value === "boolean") return value ? "Yes" : "No";
  if (Array.isArray(value)) return value.map(inWords).join(value.some(isObject) ? "; " : ", ") || "none";
  if (!isObject(value)) return value === undefined ? "not set" : asText(value);
  const members = Object.entries(value).map(([key, member]) => `${key.replaceAll("_", " ")} ${inWords(member)}`);
  return members.join(", ");
}

/** “Boiler”, or for a record without a name, "units 12". */
function nameOf(record: Json | undefined, list: Place): string {
  if (!isObject(record)) return inWords(record);
  if (record.name) return `“${asText(record.name)}”`;
  const key = listKindAt(list).match?.[0];
  return key && key in record ? `${key} ${inWords(record[key])}` : inWords(record);
}

interface Wording {
  question: string;
  answers: Partial<Record<Choice, string>>;
}

function wordingOf({ kind, place, mine, theirs, removed, within }: Clash, schema: Schema): Wording {
  const where = describePlace(schema, pointerTo(place));
  const record = within ? ` (${nameOf(within.mine, within.place.slice(0, -1))})` : "";
  switch (kind) {
    case "setting":
    case "destination": {
      const what = kind === "setting" ? where : `the destination of ${where}`;
      return {
        question: `You both changed ${what}${record}. Which stays?`,
        answers: { mine: inWords(mine), theirs: inWords(theirs) },
      };
    }
    case "removal":
      return mine === undefined
        ? {
            question: `You removed a record of ${where} (${nameOf(removed, place)}). They changed it, or put ${nameOf(theirs, place)} in its place.`,
            answers: { mine: "remove it", theirs: "keep their record" },
          }
        : {
            question: `They removed a record of ${where} (${nameOf(removed, place)}). You changed it, or put ${nameOf(mine, place)} in its place.`,
            answers: { mine: "keep my record", theirs: "remove it" },
          };
    case "replacement":
      return {
        question: `These two may be the same record of ${where}, which you both changed or moved. Which stays?`,
        answers: { mine: "only my record", theirs: "only their record", both: "they are two different records" },
      };
    case "collision": {
      const key = listKindAt(place).match?.[0] ?? "";
      const what = isObject(mine) && key in mine ? `${key} ${inWords(mine[key])}` : inWords(mine);
      return {
        question: `You each have a record for ${what} in ${where}, and only one of them can apply.`,
        answers: { mine: "only my record", theirs: "only their record", both: "keep both, and I will change mine" },
      };
    }
    case "order":
      return {
        question: `Your changes to ${where} and theirs lead to different orders. Which stays?`,
        answers: { mine: "the order on the left", theirs: "the order on the right" },
      };
  }
}

interface Row {
  label: string;
  mine: string;
  theirs: string;
  /** The answer decides between the two. */
  isAtStake?: boolean;
}

/** The stretch in which two orders of the same records differ. */
function orderRows(mine: Json[], theirs: Json[], list: Place): Row[] {
  const differing = [...mine.keys()].filter((index) => !same(mine[index], theirs[index]));
  const rows = differing.map((index) => ({
    label: `No. ${count(index + 1)}`,
    mine: nameOf(mine[index], list),
    theirs: nameOf(theirs[index], list),
    isAtStake: true,
  }));
  const half = MAX_ORDER_ROWS / 2;
  if (rows.length <= MAX_ORDER_ROWS) return rows;
  return [...rows.slice(0, half), { label: "⋯", mine: "⋯", theirs: "⋯" }, ...rows.slice(-half)];
}

/** Both versions key by key. None for a lone value, which the answers show. */
function rowsOf(clash: Clash, schema: Schema): Row[] {
  const { kind, within } = clash;
  if (kind === "order") return orderRows(clash.mine as Json[], clash.theirs as Json[], clash.place);
  const isOfSetting = kind === "setting" || kind === "destination";
  const { mine, theirs, place } = isOfSetting ? (within ?? clash) : { ...clash, place: [...clash.place, 0] };
  const cell = (record: Json | undefined, key: string): string => {
    if (isObject(record)) return inWords(record[key]);
    return record === undefined ? "removed" : inWords(record);
  };
  const decides = (key: string): boolean => {
    if (!isOfSetting || !within) return true;
    const keyInRecord = clash.place[within.place.length];
    return keyInRecord === undefined
      ? [clash.mine, clash.theirs].some((part) => valueAt(part, [key]) !== undefined)
      : key === keyInRecord;
  };
  const keys = new Set([mine, theirs].filter(isObject).flatMap(Object.keys));
  return [...keys].map((key) => ({
    label: describePlace(schema, pointerTo([...place, key])).replace(/.* › /, ""),
    mine: cell(mine, key),
    theirs: cell(theirs, key),
    isAtStake: decides(key) && cell(mine, key) !== cell(theirs, key),
  }));
}

const COLUMNS: Column<Row>[] = [
  { title: <span class="unseen">Setting</span>, style: "muted", cell: (row) => row.label },
  { title: "Mine", style: "prose", cell: (row) => row.mine },
  { title: "Theirs", style: "prose", cell: (row) => row.theirs },
];

const CHOICES: Record<Choice, string> = { mine: "Mine", theirs: "Theirs", both: "Both" };

interface Props {
  clash: Clash;
  choice: Choice | undefined;
  onChoose: (choice: Choice) => void;
}

/** One clash in words, with both versions side by side. */
export function Question({ clash, choice, onChoose }: Props): JSX.Element {
  const id = useId();
  const schema = useSchema();
  const { question, answers } = wordingOf(clash, schema);
  const rows = rowsOf(clash, schema);
  return (
    <fieldset class="group stack tight side-by-side" aria-labelledby={id}>
      <h3 id={id}>{question}</h3>
      {rows.length > 0 && (
        <Table columns={COLUMNS} rows={rows} tone={(row) => (row.isAtStake ? "warn" : undefined)} empty="" />
      )}
      {rows.some((row) => !row.isAtStake && row.mine !== row.theirs) && (
        <p class="hint">This is only about the marked rows. The record's other changes are combined.</p>
      )}
      {(Object.keys(answers) as Choice[]).map((option) => (
        <label key={option} class="check">
          <input type="radio" name={id} checked={choice === option} onChange={() => onChoose(option)} />
          {CHOICES[option]}: {answers[option]}
        </label>
      ))}
    </fieldset>
  );
}

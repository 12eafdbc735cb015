import { hex } from "../lib/format";

/** How registers are shown and typed. */
export interface Format {
  label: string;
  /** The registers that one value takes. */
  words: number;
  /** What `parse` takes, for hints and errors. */
  accepts: string;
  show: (words: number[]) => string;
  /** Undefined unless the text is exactly such a value: nothing is rounded into range. */
  parse: (text: string) => number[] | undefined;
}

function integer(pattern: RegExp, radix: number, min = 0, max = 0xffff): Format["parse"] {
  return (text) => {
    const digits = pattern.exec(text)?.[1];
    const value = digits ? Number.parseInt(digits, radix) : Number.NaN;
    return value >= min && value <= max ? [value & 0xffff] : undefined;
  };
}

/** The shortest decimal that is the same 32-bit float. */
function shortestFloat(value: number): string {
  for (let digits = 1; digits <= 9; digits++) {
    const rounded = Number(value.toPrecision(digits));
    if (Math.fround(rounded) === value) return String(rounded);
  }
  return String(value);
}

function float(label: string, highWordFirst: boolean): Format {
  const offsets = highWordFirst ? [0, 2] : [2, 0];
  const view = new DataView(new ArrayBuffer(4));
  return {
    label,
    words: 2,
    accepts: "a number that a 32-bit float holds, such as -12.5 or 1e6",
    show(words) {
      for (const [index, offset] of offsets.entries()) view.setUint16(offset, words[index] ?? 0);
      return shortestFloat(view.getFloat32(0));
    },
    parse(text) {
      const digits = /^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i.exec(text)?.[1];
      const value = Math.fround(Number(text));
      if (!digits || !Number.isFinite(value) || (value === 0 && Number(digits) !== 0)) return undefined;
      view.setFloat32(0, value);
      return offsets.map((offset) => view.getUint16(offset));
    },
  };
}

export const FORMATS = {
  decimal: {
    label: "Decimal",
    words: 1,
    accepts: "a whole number from 0 to 65535",
    show: ([word]) => String(word),
    parse: integer(/^(\d+)$/, 10),
  },
  signed: {
    label: "Signed decimal",
    words: 1,
    accepts: "a whole number from -32768 to 32767",
    show: ([word = 0]) => String((word << 16) >> 16),
    parse: integer(/^([-+]?\d+)$/, 10, -0x8000, 0x7fff),
  },
  hex: {
    label: "Hex",
    words: 1,
    accepts: "hex from 0 to FFFF",
    show: ([word = 0]) => hex(word, 4),
    parse: integer(/^(?:0x)?([\da-f]+)$/i, 16),
  },
  binary: {
    label: "Binary",
    words: 1,
    accepts: "up to 16 binary digits",
    show: ([word = 0]) => word.toString(2).padStart(16, "0"),
    parse: integer(/^([01]+)$/, 2),
  },
  float: float("Float, low word first", false),
  floatHighFirst: float("Float, high word first", true),
} satisfies Record<string, Format>;

export const BIT: Format = {
  label: "Bit",
  words: 1,
  accepts: "0 or 1",
  show: ([bit]) => String(bit),
  parse: integer(/^([01])$/, 2),
};

/** Those of the typed values that a float holds only nearly, with what they become. */
export function roundedValues(format: Format, text: string): string[] {
  if (format.words === 1) return [];
  return text
    .trim()
    .split(/\s+/)
    .flatMap((item) => {
      const shown = format.show(parseValues(format, item));
      return Number(shown) === Number(item) ? [] : `${item} becomes ${shown}`;
    });
}

/** Values are set apart by spaces alone, since "1,5" may be meant as one and a half. */
export function parseValues(format: Format, text: string): number[] {
  return text
    .trim()
    .split(/\s+/)
    .flatMap((item) => {
      const words = format.parse(item);
      if (!words) throw new Error(`“${item}” is not ${format.accepts}.`);
      return words;
    });
}

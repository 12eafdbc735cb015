const numbers = new Intl.NumberFormat("en-US");
const rounded = new Intl.NumberFormat("en-US", { maximumSignificantDigits: 3 });

export const count = (value: number): string => numbers.format(value);

/** To three significant digits. */
export const roughly = (value: number): string => rounded.format(value);

/** "1 record", "2 records". */
export const plural = (value: number, noun: string, nouns = `${noun}s`): string =>
  `${count(value)} ${value === 1 ? noun : nouns}`;

export const milliseconds = (value: number): string =>
  value < 1000 ? `${roughly(value)} ms` : `${roughly(value / 1000)} s`;

/** The two largest units: "45 s", "3 min 20 s", "2 d 5 h". */
export function duration(totalSeconds: number): string {
  const seconds = Math.max(0, Math.floor(totalSeconds));
  const minutes = Math.floor(seconds / 60);
  const hours = Math.floor(minutes / 60);
  if (minutes === 0) return `${seconds} s`;
  if (hours === 0) return `${minutes} min ${seconds % 60} s`;
  if (hours < 24) return `${hours} h ${minutes % 60} min`;
  return `${Math.floor(hours / 24)} d ${hours % 24} h`;
}

export const ago = (seconds: number): string => (seconds < 2 ? "just now" : `${duration(seconds)} ago`);

const padded = (value: number, width = 2): string => String(value).padStart(width, "0");

/** "14:03:09", in the browser's time zone like every time here. */
export function clock(time: string | number): string {
  const date = new Date(time);
  return [date.getHours(), date.getMinutes(), date.getSeconds()].map((part) => padded(part)).join(":");
}

/** "2026-03-01". */
export function day(time: string | number): string {
  const date = new Date(time);
  return `${date.getFullYear()}-${padded(date.getMonth() + 1)}-${padded(date.getDate())}`;
}

export const dateAndTime = (time: string | number): string => `${day(time)} ${clock(time)}`;

export const isToday = (time: string | number): boolean => day(time) === day(Date.now());

/** The time of day, with the date unless that is today's. */
export const moment = (time: string | number): string => (isToday(time) ? clock(time) : dateAndTime(time));

const thousandths = (time: string): string => `.${padded(new Date(time).getMilliseconds(), 3)}`;
export const preciseMoment = (time: string): string => moment(time) + thousandths(time);
export const preciseDateAndTime = (time: string): string => dateAndTime(time) + thousandths(time);

/** Minutes east of UTC. */
export const utcOffset = (time: string | number): number => -new Date(time).getTimezoneOffset();

/** "+01:00". */
export function timeZone(time: string): string {
  const minutes = Math.abs(utcOffset(time));
  return `${utcOffset(time) < 0 ? "-" : "+"}${padded(Math.floor(minutes / 60))}:${padded(minutes % 60)}`;
}

export const capitalized = (text: string): string => text.charAt(0).toUpperCase() + text.slice(1);

/** "waiting_for_reply" as "Waiting for reply". */
export const inWords = (name: string): string => capitalized(name.replaceAll("_", " "));

export const hex = (value: number, digits: number): string => value.toString(16).toUpperCase().padStart(digits, "0");

/** "0300" as "03 00". */
export const spacedHex = (text: string): string => text.toUpperCase().match(/\w\w/g)?.join(" ") ?? "";

/** A whole number from `min` to `max`, or undefined. */
export function parseWhole(text: string, min: number, max: number): number | undefined {
  const value = /^\s*\d+\s*$/.test(text) ? Number(text) : Number.NaN;
  return value >= min && value <= max ? value : undefined;
}

/** The same, or an error for the user that names the field. */
export function requireWhole(label: string, text: string, min: number, max: number): number {
  const value = parseWhole(text, min, max);
  if (value === undefined) throw new Error(`${label} must be a whole number from ${min} to ${max}.`);
  return value;
}

/** An IPv6 address needs brackets before a port. */
export function hostAndPort(host: string, port?: string | number): string {
  if (!port) return host;
  return host.includes(":") && !host.startsWith("[") ? `[${host}]:${port}` : `${host}:${port}`;
}

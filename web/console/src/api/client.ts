import { Store } from "../lib/store";
import type { Effect, Held, Invalid, Problem, Stale } from "./openapi";

/** Counts the replies that asked for a login, so that the session can notice its end. */
export const loginDemands = new Store(0);

const MAX_PROBLEMS_IN_MESSAGE = 5;

const withLine = ({ message, line, column }: Problem): string =>
  line ? `Line ${line}, column ${column}: ${message}` : message;

/** The daemon answered, and refused. */
export class Refusal extends Error {
  readonly status: number;
  readonly errors: Problem[];
  readonly warnings: Problem[];
  /** Of a save that was refused because it would shut somebody out. */
  readonly effects: Effect[];
  /** The history's id of the hand edit that stands in the way of a save. */
  readonly handEdit?: string;

  constructor(
    status: number,
    { error, errors = [], warnings = [], effects = [], hand_edit }: Partial<Invalid & Stale & Held>,
  ) {
    const particulars = errors.slice(0, MAX_PROBLEMS_IN_MESSAGE).map(withLine);
    super(particulars.join("\n") || (error ?? `HTTP status ${status}`));
    this.status = status;
    this.errors = errors;
    this.warnings = warnings;
    this.effects = effects;
    this.handEdit = hand_edit;
  }
}

export const isRefusal = (error: unknown, status: number): error is Refusal =>
  error instanceof Refusal && error.status === status;

/** No answer came, or only a part of one. */
export class NoAnswer extends Error {
  constructor(mayHaveActed: boolean) {
    super(`The bridge did not answer.${mayHaveActed ? " It may have acted on the request." : ""}`);
  }
}

/** The daemon is away, or the login has ended. The shell says so, and asking again later will work. */
export const isTransient = (error: unknown): boolean =>
  error instanceof NoAnswer || isRefusal(error, 401) || (isRefusal(error, 503) && error.message.includes("stopping"));

export interface Options {
  /** A string or a file goes as it is, anything else as JSON. */
  body?: unknown;
  contentType?: string;
  ifMatch?: string;
  /** A save that would shut somebody out is to be refused. */
  keepAccess?: boolean;
  /** For what must not happen twice. A browser repeats a request unasked if its connection breaks before the reply. */
  once?: boolean;
  timeoutMs?: number;
}

/** Not `randomUUID`, which a page on plain HTTP lacks. */
const randomKey = (): string => crypto.getRandomValues(new Uint32Array(4)).join("-");

export type Method = "GET" | "POST" | "PUT" | "DELETE";

/** What a proxy says in place of a daemon that does not answer. */
const PROXY_FAILURES = [502, 503, 504];

const changesSomething = (method: Method, { once, ifMatch }: Options = {}): boolean =>
  method === "PUT" || method === "DELETE" || Boolean(once || ifMatch);

export async function request(method: Method, path: string, options: Options = {}): Promise<Response> {
  const { body, contentType = "application/json", ifMatch, once, timeoutMs = 60_000 } = options;
  const headers = new Headers();
  if (body !== undefined) headers.set("Content-Type", contentType);
  if (ifMatch) headers.set("If-Match", ifMatch);
  if (options.keepAccess) headers.set("Keep-Access", "true");
  if (once) headers.set("Idempotency-Key", randomKey());
  const response = await fetch(`api/v1/${path}`, {
    method,
    headers,
    body: typeof body === "string" || body instanceof Blob ? body : JSON.stringify(body),
    cache: "no-store",
    signal: AbortSignal.timeout(timeoutMs),
  }).catch(() => {
    throw new NoAnswer(changesSomething(method, options));
  });
  if (response.ok) return response;
  if (response.status === 401) loginDemands.set(loginDemands.value + 1);
  const reply = await response.json().catch(() => undefined);
  if (!reply && PROXY_FAILURES.includes(response.status)) throw new NoAnswer(changesSomething(method, options));
  throw new Refusal(response.status, reply ?? {});
}

export async function call<Reply>(method: Method, path: string, options?: Options): Promise<Reply> {
  return (await request(method, path, options)).json().catch(() => {
    throw new NoAnswer(changesSomething(method, options));
  });
}

export const get = <Reply>(path: string): Promise<Reply> => call("GET", path);
export const post = <Reply>(path: string, body: unknown = {}): Promise<Reply> => call("POST", path, { body });
export const postOnce = <Reply>(path: string, body: unknown = {}): Promise<Reply> =>
  call("POST", path, { body, once: true });

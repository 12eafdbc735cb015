import { post, postOnce, Refusal } from "../../api/client";
import type { Transaction, TransactionRequest } from "../../api/openapi";
import { capitalized } from "../../lib/format";
import { adviceForConsole } from "../overview/advice";
import type { Address } from "./target";

const MAY_BE_WRITTEN = "The write may have been carried out: read the value before you try again.";
/** Any other status may be about a request that the bridge took up, or come from a proxy. */
const REFUSED_UNSENT = [400, 401, 403];

async function write(order: TransactionRequest): Promise<Transaction> {
  try {
    return await postOnce<Transaction>("transaction", order);
  } catch (error) {
    if (error instanceof Refusal && REFUSED_UNSENT.includes(error.status)) throw error;
    throw new Error(`The bridge's answer did not arrive. ${MAY_BE_WRITTEN}`);
  }
}

/** Sends one request, once. Anything but a normal reply is thrown, in plain words. */
export async function transact(address: Address, pdu: string, isWrite = false): Promise<Transaction> {
  const order = { ...address, pdu };
  const reply = await (isWrite ? write(order) : post<Transaction>("transaction", order));
  const { failure } = reply;
  if (failure) {
    const fate = failure.maybe_sent ? `${MAY_BE_WRITTEN} ` : "Nothing was written. ";
    throw new Error(`${capitalized(failure.message)}. ${isWrite ? fate : ""}${adviceForConsole(failure.cause)}`);
  }
  if (reply.outcome === "exception") throw new Error(`The device refused: ${reply.reply_text}.`);
  return reply;
}

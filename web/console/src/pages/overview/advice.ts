import type { Event } from "../../api/openapi";

/** What to look at first, by the cause of a failure. */
const ADVICE: Record<string, string> = {
  read_only: "If this client should write, turn off read-only on the record or the port.",
  function_forbidden: "If this client should use the function, add it to the record's allowed functions.",
  role_forbidden: "Compare the role in the client's certificate with the record's roles.",
  address_forbidden: "If this client should use these addresses, cover them with one entry of the record's registers.",
  no_route: "Add a record for it, or correct the address in the client.",
  out_of_range: "The record's arithmetic leaves the valid range for this request. Try it in the route tester.",
  no_lookup_entry: "Add the entry to the lookup table.",
  unreachable:
    "The link or port cannot express the path, or the gateway would not send it. Check its map, and its MB+ cable.",
  too_long: "Only a Modbus TCP device takes frames this long. Lower the frame size in the client.",
  link_down: "See the link's state on the MB+ network page.",
  port_down: "Check that the adapter is plugged in, and that the port's device name is right.",
  script_failed: "The page of serial ports shows the error. Correct the script's file, and reload the bridge.",
  loop: "The path names the bridge's own node. Correct the record, or the bridge's node address.",
  queue_full: "Clients ask faster than the destination answers. Poll less often, or let the record cache reads.",
  expired: "The line was too busy. Poll less often or, if it was only a burst, raise the record's timeout.",
  too_slow: "Raise the record's timeout above the time that a reply takes.",
  no_free_path: "Every path is in use. Look for forgotten programming sessions and for slow destinations.",
  released: "It may program the device again once it has connected anew, or has paused for the idle time.",
  stopping: "It passes once the routers have restarted.",
  standby: "Point the client at the shared address of the pair, and not at one of its hosts.",
  client_gone: "The client left while its request waited. If the line is not overloaded, raise the client's timeout.",
  timeout: "Check the device's power, cable and address. If it is merely slow, raise the record's timeout.",
  absent: "Check the node's power, its drop cable and its address switches.",
  connect_failed: "Check the device's address, port and cable, and that it has a connection to spare.",
  unknown_host: "Check the spelling of the name, and this host's name server.",
  connection_lost: "The device closed the connection. It may have restarted, or limit its connections.",
  bad_reply:
    "If the message names no setting, check the framing and the line settings, and that no two devices share the address.",
  programmer_busy: "See who holds it under Programming sessions, and release it if they have left.",
  routing_failed: "Check each router along the path, and the node behind it.",
  ignored:
    "The device is there, but does not answer this function or address. Correct the client, or forbid the function.",
  suspect: "The bridge keeps probing it, and resumes as soon as it answers. Check its power and cable.",
};

/** In place of advice about records and clients, which a request from the console has none of. */
const CONSOLE_ADVICE: Record<string, string> = {
  read_only: "Turn off read-only on the port, if it should be written to.",
  no_route: "Check the path, and that the link or serial port is configured.",
  out_of_range: "Check the path.",
  loop: "That is the bridge's own node.",
  queue_full: "The destination is busy. Try again.",
  expired: "The line was too busy. Try again.",
  too_slow: "Ask for fewer values.",
  timeout: "Check the device's power, cable and address.",
  ignored: "The device is there, but does not answer this function or address.",
};

export const adviceFor = (cause: string): string => ADVICE[cause] ?? "";
export const adviceForConsole = (cause: string): string => CONSOLE_ADVICE[cause] ?? adviceFor(cause);

/** By the code with which a device itself answers. */
const EXCEPTION_ADVICE: Record<number, string> = {
  1: "The device is there, but lacks this function. Correct the client.",
  2: "The device is there, but lacks an address that is asked for. Check the client's addresses and counts.",
  3: "The device is there, but refuses the count or the value. Check them in the client.",
  6: "The device says that it is busy. It may be being programmed.",
  10: "The destination is a gateway, and has no path to the device behind it.",
  11: "The destination is a gateway, and the device behind it does not answer.",
};

export const adviceOn = ({ kind, code, exception }: Event): string =>
  (kind === "exception" || code === "" ? EXCEPTION_ADVICE[exception ?? 0] : ADVICE[code]) ?? "";

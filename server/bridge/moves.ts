// A Bridge command as an order, and its outcome as the Bridge's reply.
import { LIMIT_CODES } from "../access/standing.ts";
import type { Dispatcher } from "../core/dispatcher.ts";
import type { ServedLock } from "../core/fleet.ts";
import { type Command, failed, type Failure, type Order, type RetryHabits } from "../core/order.ts";
import type { Events } from "./events.ts";
import { problem } from "./replies.ts";
import type { Mode } from "./request.ts";

/** Clients give up after 10 s. A move that the lock has not accepted by this time is called off. */
const ACCEPT_MS = 7_000;
/** Clients try again after a 10-second time-out (Home Assistant, Homebridge), or an error (Home Assistant, ioBroker). */
const HABITS: RetryHabits = { protocol: "bridge", afterSilence: [9_500, 13_000], afterErrorMs: 5_000 };

export const UNLOCK_MODES: Readonly<Record<Mode, Command>> = {
  0: "unlock-as-set",
  2: "force-unlock",
  3: "unlock",
  4: "unlock-or-pull",
};

type Code = Failure["code"];

const NO_LINK: readonly Code[] = [
  "unreachable",
  "radio",
  "in-use",
  "impostor",
  "certificate",
  "no-time",
  "factory-reset",
];
const NOT_NOW: readonly Code[] = ["expired", "cancelled", "unavailable", "superseded", "repeat"];
/** The lock's result byte for each failure that can come without one. Anything else is 2, "error". */
const RESULTS: Readonly<Partial<Record<Code, number>>> = {
  "busy": 3,
  "queue-full": 3,
  "not-calibrated": 5,
  "no-permission": 7,
  "no-spring": 8,
};

export class Moves {
  constructor(private readonly dispatcher: Dispatcher, private readonly events: Events) {
    dispatcher.expectRetries(HABITS);
  }

  /** Resolves when the lock accepts the command. Otherwise it throws the reply. */
  async ask(served: ServedLock, order: Omit<Order, "serial">): Promise<void> {
    const { serial } = served.enrolled;
    const settleStatus = this.events.owingStatus(serial);
    const { outcome, ended } = await this.dispatcher.dispatch({
      ...order,
      serial,
      acceptWithinMs: ACCEPT_MS,
      retries: HABITS,
    });
    ended.then(settleStatus);
    if (failed(outcome)) throw replyTo(outcome, served);
  }
}

function replyTo({ code, message, result }: Failure, { lock }: ServedLock): Error {
  if (code === "forbidden") return problem(403, "The token does not allow this");
  if (LIMIT_CODES.some((limit) => limit === code)) return problem(403, message);
  if (NO_LINK.includes(code) || NOT_NOW.includes(code) && !lock.status.connected) {
    return problem(405, "Device is disconnected");
  }
  return problem(406, "BLE API error", { code: result ?? RESULTS[NOT_NOW.includes(code) ? "busy" : code] ?? 2 });
}

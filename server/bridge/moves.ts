import type { Home } from "../../home/mod.ts";
import { Scope } from "../../internal/wait.ts";
import { LockError, type LockEvent, type Move, type MoveOptions } from "../../lock/mod.ts";
import { actionFor, allows } from "../access/tokens.ts";
import type { Served } from "../fleet.ts";
import type { Log } from "../log.ts";
import type { Pauses } from "../pauses.ts";
import { type Failure, Repeats } from "../repeats.ts";
import { type Client, isValid } from "./auth.ts";
import type { Details } from "./details.ts";
import type { Events } from "./events.ts";
import { problem } from "./replies.ts";
import type { Mode } from "./request.ts";

/** Clients give up after 10 s. A move that the lock has not accepted by this time is cancelled. */
const ACCEPT_MS = 7_000;
/** A client whose 204 was lost tries again 10 s after it first asked. At any other time, a person asks anew. */
const RETRY_COMES = { fromMs: 9_500, untilMs: 13_000 };
/** How often a waiting move's token is looked up, in case it was revoked. */
const RECHECK_MS = 100;

const NO_LINK = ["unreachable", "radio", "in-use", "impostor", "certificate", "no-time", "factory-reset"];
const TIMED_OUT = ["expired", "cancelled"];
/** The lock's result byte for each failure that can come without one. Anything else is 2, "error". */
const RESULTS: Readonly<Record<string, number>> = {
  "busy": 3,
  "queue-full": 3,
  "expired": 3,
  "cancelled": 3,
  "not-calibrated": 5,
  "no-permission": 7,
  "no-spring": 8,
};

export type Order = { readonly verb: "lock" | "pull" } | { readonly verb: "unlock"; readonly mode: Mode };

export interface MovesOptions {
  readonly home: Home;
  readonly log: Log;
  readonly details: Details;
  readonly events: Events;
  readonly pauses: Pauses;
  readonly signal: AbortSignal;
}

/** Whether the order's move depends on the lock's state and settings. */
function depends(order: Order): boolean {
  return order.verb === "unlock" && (order.mode === 0 || order.mode === 4);
}

/** Carries out the Bridge's commands. */
export class Moves {
  readonly #options: MovesOptions;
  readonly #repeats: Repeats;
  /** By lock: resolves when the newest order is in the lock's own queue. */
  readonly #turns = new Map<string, Promise<void>>();

  constructor(options: MovesOptions) {
    this.#options = options;
    this.#repeats = new Repeats(options.home.shelf("bridge-commands"), options.log);
  }

  /** Resolves when the lock accepts the order. Otherwise it throws the reply. */
  async ask(served: Served, order: Order, client: Client, hungUp: AbortSignal): Promise<void> {
    const { serial } = served.enrolled;
    const refused = (outcome: string) =>
      this.#options.home.history.add({ serial, kind: "refusal", what: order.verb, by: by(client), outcome });
    const may = (move: Move) => allows(client.grant, actionFor(move), serial);
    if (!may(order.verb) && !(depends(order) && may("open"))) {
      refused("forbidden");
      throw problem(403, "The token does not allow this");
    }
    if (this.#options.pauses.justWoke()) {
      refused("expired");
      throw replyTo({ code: "expired" }, served);
    }

    const name = order.verb === "unlock" ? `unlock ${order.mode}` : order.verb;
    let unanswered = false;
    const command = {
      lock: served.lock,
      name,
      once: name !== "lock" && name !== "unlock 3",
      retryComes: () => unanswered ? { ...RETRY_COMES, fromMs: 0 } : RETRY_COMES,
    };
    const settleStatus = this.#options.events.owingStatus(serial);
    const attempt = this.#repeats.run(command, (onAccepted) => this.#carryOut(served, order, client, may, onAccepted));
    attempt.ended.then(settleStatus);
    if (attempt.kind === "ignored") {
      refused("repeat");
      this.#options.log("info", "Took a Bridge command for a retry, and moved nothing", { serial, command: name });
    }
    const failure = await attempt.accepted;
    unanswered = hungUp.aborted;
    if (failure?.code === "forbidden") refused("forbidden");
    if (failure) throw replyTo(failure, served);
  }

  observe(event: LockEvent): void {
    this.#repeats.observe(event);
  }

  idle(): Promise<void> {
    return this.#repeats.idle();
  }

  async #carryOut(
    served: Served,
    order: Order,
    client: Client,
    may: (move: Move) => boolean,
    onAccepted: () => void,
  ): Promise<void> {
    const { lock, enrolled: { serial, name } } = served;
    using scope = new Scope(this.#options.signal);
    const recheck = setInterval(() => this.#stillValid(client) || scope.abort(), RECHECK_MS);
    const timer = setTimeout(() => {
      const code = lock.status.connected ? "expired" : "unreachable";
      scope.abort(new LockError(code, `${name} did not accept the move within ${ACCEPT_MS / 1000} s.`));
    }, ACCEPT_MS);
    // From the lock's acceptance on, a move is seen through, so that its end is known.
    const stopWatching = () => {
      clearTimeout(timer);
      clearInterval(recheck);
      scope[Symbol.dispose]();
    };
    const options: MoveOptions = {
      signal: scope.signal,
      by: by(client),
      force: order.verb === "unlock" && order.mode === 2,
      onProgress(progress) {
        if (progress !== "accepted") return;
        stopWatching();
        onAccepted();
      },
    };
    // While one order reads the lock to choose its move, a later one must not get ahead of it.
    const previous = this.#turns.get(serial);
    const turn = Promise.withResolvers<void>();
    this.#turns.set(serial, turn.promise);
    try {
      await previous;
      const move = await this.#choose(served, order, may("open"), scope.signal);
      if (!may(move)) throw Object.assign(new Error("The token does not allow this."), { code: "forbidden" });
      const moving = lock[move](options);
      turn.resolve();
      await moving;
    } finally {
      turn.resolve();
      stopWatching();
    }
  }

  #stillValid(client: Client): boolean {
    try {
      return isValid(this.#options.home, client);
    } catch {
      return false;
    }
  }

  /** Pulls only on a state and settings read just now. In any doubt, the move is a plain unlock. */
  async #choose({ lock, enrolled }: Served, order: Order, mayOpen: boolean, signal: AbortSignal): Promise<Move> {
    if (order.verb !== "unlock" || !depends(order)) return order.verb;
    try {
      const { state, jammed } = await lock.refresh({ signal });
      if (jammed) return "unlock";
      if (state === "unlocked") return order.mode === 4 ? "pull" : "unlock";
      if (!mayOpen || state !== "locked" && state !== "partly-open") return "unlock";
      const settings = await lock.settings({ signal });
      this.#options.details.learn(enrolled.serial, settings);
      return settings.pullSpring && settings.autoPull ? "open" : "unlock";
    } catch {
      return "unlock";
    }
  }
}

function by(client: Client): string {
  return `bridge:${client.name}`;
}

function replyTo({ code, result }: Failure, { lock }: Served): Error {
  if (code === "forbidden") return problem(403, "The token does not allow this");
  if (NO_LINK.includes(code) || TIMED_OUT.includes(code) && !lock.status.connected) {
    return problem(405, "Device is disconnected");
  }
  return problem(406, "BLE API error", { code: result ?? RESULTS[code] ?? 2 });
}

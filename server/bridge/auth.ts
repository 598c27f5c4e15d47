import { hash, timingSafeEqual } from "node:crypto";
import type { Home } from "../../home/mod.ts";
import type { Throttle } from "../access/throttle.ts";
import { bridgeTokens } from "../access/tokens.ts";
import type { Health } from "../core/health.ts";
import type { Log } from "../core/log.ts";
import { type Client, clientOf, type Token } from "./clients.ts";
import { problem } from "./replies.ts";
import { MAX_SKEW_MS, type Stamp, Stamps, type Use } from "./stamps.ts";

const STAMPED = /^([0-9a-f]{64})(\d{13})$/;
const MAX_A_SECOND = 500;
/** A client that stays away this long is taken to be gone, with its wrong clock. */
const CLIENT_GONE_MS = 3_600_000;

export interface AuthOptions {
  readonly home: Home;
  readonly health: Health;
  readonly log: Log;
  readonly throttle: Throttle;
  /** Also accept the token itself. */
  readonly plain: boolean;
}

/** A request with a right token. Disposing of it spends its stamp, if the request failed before it came to that. */
export interface Pass extends Disposable {
  readonly client: Client;
  /** Throws the reply if the stamp may not be used for this. */
  spend(use: Use): void;
}

function same(a: string, b: string): boolean {
  return timingSafeEqual(hash("sha256", a, "buffer"), hash("sha256", b, "buffer"));
}

/** Checks `api_token`: `hex(SHA256(token + ts)) + ts`. */
export class Auth implements Disposable {
  readonly #options: AuthOptions;
  readonly #stamps: Stamps;
  #secondEndsAt = -Infinity;
  readonly #counts = new Map<string, number>();

  constructor(options: AuthOptions) {
    this.#options = options;
    this.#stamps = new Stamps(options.home);
  }

  /** Throws the reply for a request with no right token. */
  check(request: Request, address: string | undefined): Pass {
    const { home, plain } = this.#options;
    const value = request.headers.get("api_token") || new URL(request.url).searchParams.get("api_token") || "";
    const tokens = bridgeTokens(home);
    const [, signature, time] = STAMPED.exec(value) ?? [];
    const token = tokens.find(({ secret }) =>
      signature === undefined ? same(secret, value) : same(hash("sha256", secret + time, "hex"), signature)
    );
    if (!token) throw this.#unknown(address, tokens.length);
    this.#count(token);
    if (signature !== undefined) return this.#stamped(token, { signature, time: Number(time) }, address);
    if (plain) return { client: clientOf(home, token), spend() {}, [Symbol.dispose]() {} };
    throw this.#declined(address, "A Bridge token came in plain. Set the client to the encrypted token", token);
  }

  [Symbol.dispose](): void {
    this.#stamps[Symbol.dispose]();
  }

  #stamped(token: Token, stamp: Stamp, address: string | undefined): Pass {
    const skewMs = stamp.time - Date.now();
    this.#reportClock(token, address, skewMs);
    if (Math.abs(skewMs) > MAX_SKEW_MS) {
      this.#stamps.refuse(stamp);
      throw this.#wrongClock(address, token, skewMs, "The client's clock is over 5 minutes from the gateway's clock");
    }
    let isSpent = false;
    return {
      client: clientOf(this.#options.home, token),
      spend: (use) => {
        isSpent = true;
        const isAllowed = this.#stamps.spend(stamp, use, address);
        if (!isAllowed) throw this.#declined(address, "A stamped Bridge token was used again", token);
        if (use === "read" || !this.#stamps.mayBeForgotten(stamp)) return;
        throw this.#wrongClock(address, token, skewMs, "By its clock, this request is so old that it may be a replay");
      },
      [Symbol.dispose]: () => void (isSpent || this.#stamps.spend(stamp, "write", address)),
    };
  }

  #reportClock({ name, grant }: Token, address: string | undefined, skewMs: number): void {
    const subject = `${name} ${address}`;
    if (Math.abs(skewMs) <= MAX_SKEW_MS) return this.#options.health.report(`clock of ${subject}`, null);
    const off = `${Math.round(Math.abs(skewMs) / 60_000)} minutes ${skewMs < 0 ? "behind" : "ahead of"}`;
    this.#options.health.report(`clock of ${subject}`, {
      code: "bridge-client-clock",
      serial: null,
      subject,
      locks: grant.locks && new Set(grant.locks),
      cause: `The clock of the Bridge client "${name}" is ${off} the gateway's, so its requests are refused.`,
      cure: "Set the clocks of both machines, and turn on their time synchronisation.",
      lapseMs: CLIENT_GONE_MS,
    });
  }

  /** Bounds the rate, and with it the number of stamps in store. */
  #count({ name }: Token): void {
    const now = performance.now();
    if (now >= this.#secondEndsAt) {
      this.#counts.clear();
      this.#secondEndsAt = now + 1000;
    }
    const count = (this.#counts.get(name) ?? 0) + 1;
    this.#counts.set(name, count);
    if (count > MAX_A_SECOND) throw problem(429, "Too many requests", { retryAfter: 1 });
  }

  #unknown(address: string | undefined, tokens: number): Error {
    const { throttle, log } = this.#options;
    const retryAfter = throttle.retryAfter(address);
    if (retryAfter > 0) return problem(429, "Too many failed sign-ins", { retryAfter });
    throttle.fail(address);
    const cure = tokens === 0 ? ". Make one with `latchkey token add NAME --bridge`" : "";
    log("warn", `A Bridge request had no valid token${cure}`, { client: address });
    return problem(401, "Invalid token");
  }

  /** The token is right, so this is no guess, and is not counted as one. */
  #declined(address: string | undefined, message: string, token: Token): Error {
    this.#options.log("warn", message, { client: address, token: token.name });
    return problem(401, "Invalid token");
  }

  /** Not a 401, at which Home Assistant stops until a person gives it a new token. */
  #wrongClock(address: string | undefined, token: Token, skewMs: number, cause: string): Error {
    const message = `Clock skew. ${cause}. Set both clocks`;
    this.#options.log("warn", message, { client: address, token: token.name, skewSeconds: Math.round(skewMs / 1000) });
    return problem(503, message, { retryAfter: 30 });
  }
}

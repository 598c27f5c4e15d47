import { hash, timingSafeEqual } from "node:crypto";
import type { Home, Shelf } from "../../home/mod.ts";
import type { Throttle } from "../access/throttle.ts";
import { bridgeTokens, digest, type Grant } from "../access/tokens.ts";
import type { Log } from "../log.ts";
import { problem } from "./replies.ts";

const MAX_SKEW_MS = 5 * 60_000;
/** Requests made in the same millisecond, or signed to the second, share a stamped value. */
const SHARED_MS = 2_000;
const STAMPED = /^([0-9a-f]{64})(\d{13})$/;
const MAX_A_SECOND = 500;

/** The holder of a Bridge token. */
export interface Client {
  /** Unlike the name, it is never given to another token. */
  readonly id: string;
  readonly name: string;
  readonly grant: Grant;
}

type Token = ReturnType<typeof bridgeTokens>[number];

export interface AuthOptions {
  readonly home: Home;
  readonly log: Log;
  readonly throttle: Throttle;
  /** Also accept the token itself. */
  readonly plain: boolean;
}

/** The holders of the tokens that are valid now. */
export function clients(home: Home): Client[] {
  return bridgeTokens(home).map(clientOf);
}

/** Whether the client's token has been neither revoked nor outlived. */
export function isValid(home: Home, client: Client): boolean {
  return clients(home).some(({ id }) => id === client.id);
}

function clientOf({ secret, name, grant }: Token): Client {
  return { id: digest(`client ${secret}`), name, grant };
}

function same(a: string, b: string): boolean {
  return timingSafeEqual(hash("sha256", a, "buffer"), hash("sha256", b, "buffer"));
}

/** Checks `api_token`: `hex(SHA256(token + ts)) + ts`. */
export class Auth {
  readonly #options: AuthOptions;
  /** When each stamped value was first used. */
  readonly #used: Shelf<number>;
  #second = 0;
  readonly #counts = new Map<string, number>();

  constructor(options: AuthOptions) {
    this.#options = options;
    this.#used = options.home.shelf("bridge-stamps");
  }

  /** The request's sender. Throws the reply when there is none. */
  check(request: Request, address: string | undefined): Client {
    const value = request.headers.get("api_token") || new URL(request.url).searchParams.get("api_token") || "";
    const tokens = bridgeTokens(this.#options.home);
    const [, signature, stamp] = STAMPED.exec(value) ?? [];
    if (signature === undefined || stamp === undefined) {
      const token = tokens.find(({ secret }) => same(secret, value));
      if (!token) throw this.#unknown(address, tokens.length);
      if (this.#options.plain) return this.#admit(token);
      throw this.#declined(address, "A Bridge token came in plain. Set the client to the encrypted token", token);
    }

    const token = tokens.find(({ secret }) => same(hash("sha256", secret + stamp, "hex"), signature));
    if (!token) throw this.#unknown(address, tokens.length);
    const now = Date.now();
    const skewMs = Number(stamp) - now;
    if (Math.abs(skewMs) > MAX_SKEW_MS) {
      const message = "Clock skew: a Bridge client's time is over 5 minutes from the gateway's. Set both clocks";
      throw this.#declined(address, message, token, { skewSeconds: Math.round(skewMs / 1000) });
    }
    const client = this.#admit(token);
    // Kept well past its life, in case the clock is set back.
    if (this.#used.add(signature, now, { expiresAt: Number(stamp) + 2 * MAX_SKEW_MS })) return client;
    // The hash covers neither method nor path, so whoever overhears a read must not be able to move a lock with it.
    if (request.method === "GET" && Math.abs(now - (this.#used.get(signature) ?? 0)) <= SHARED_MS) return client;
    throw this.#declined(address, "A stamped Bridge token was used again", token);
  }

  /** Bounds the rate, and with it the number of stamps in store. */
  #admit(token: Token): Client {
    const second = Math.floor(Date.now() / 1000);
    if (second !== this.#second) this.#counts.clear();
    this.#second = second;
    const count = (this.#counts.get(token.name) ?? 0) + 1;
    this.#counts.set(token.name, count);
    if (count > MAX_A_SECOND) throw problem(429, "Too many requests", { retryAfter: 1 });
    return clientOf(token);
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
  #declined(address: string | undefined, message: string, token: Token, fields: Record<string, unknown> = {}): Error {
    this.#admit(token);
    this.#options.log("warn", message, { client: address, token: token.name, ...fields });
    return problem(401, "Invalid token");
  }
}

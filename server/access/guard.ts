import type { History } from "../../home/mod.ts";
import type { Move } from "../../lock/mod.ts";
import type { Fleet } from "../fleet.ts";
import { isCrossSite, isOwnHost } from "../hosts.ts";
import type { Log } from "../log.ts";
import { Problem } from "../problem.ts";
import { type Action, covers, hasExpired } from "./grant.ts";
import type { Identity, Scheme } from "./scheme.ts";
import { Throttle, throttled } from "./throttle.ts";

/** A request, and what it must show. */
export interface Attempt {
  readonly request: Request;
  readonly client: string | undefined;
  readonly schemes: readonly Scheme[];
  readonly needs?: Action;
  readonly serial?: string;
  readonly move?: Move;
}

export interface GuardOptions {
  readonly fleet: Fleet;
  readonly history: History;
  readonly log: Log;
  /** Counts bad tokens. Passwords have their own count, so that a stale token in some script never blocks one. */
  readonly throttle: Throttle;
  readonly hosts: readonly string[];
}

/** Whether a credential that was good a moment ago no longer is. One that cannot be checked has lapsed. */
export function hasLapsed(identity: Identity): boolean {
  try {
    return hasExpired(identity.grant) || (identity.revoked?.() ?? false);
  } catch {
    return true;
  }
}

/** Decides who may pass, and records who may not. */
export class Guard {
  readonly #options: GuardOptions;
  /** Strangers' refusals are recorded at the throttle's pace, so that they cannot fill the disk. */
  readonly #recorded = new Throttle();

  constructor(options: GuardOptions) {
    this.#options = options;
  }

  /** The caller, if the attempt may go ahead. Otherwise throws a `Problem`. */
  async admit(attempt: Attempt): Promise<Identity> {
    let identity: Identity | undefined;
    try {
      for (const scheme of attempt.schemes) {
        if (!scheme.anyHost && !isOwnHost(attempt.request, this.#options.hosts)) continue;
        identity = await scheme.authenticate(attempt.request, attempt.client);
        if (identity) break;
      }
      if (!identity) throw this.#unknown(attempt);
      authorize(identity, attempt);
      return identity;
    } catch (error) {
      if (error instanceof Problem) this.#record(attempt, identity, error);
      throw error;
    }
  }

  #unknown(attempt: Attempt): Problem {
    const { request, client, schemes } = attempt;
    const header = request.headers.get("authorization");
    if (header === null) {
      return unauthorized(attempt, "Send a token as `Authorization: Bearer …`. `latchkey token add` makes one.");
    }
    if (!/^Basic /i.test(header) || !schemes.some(({ name }) => name === "basic")) {
      const wait = this.#options.throttle.retryAfter(client);
      this.#options.throttle.fail(client);
      return wait > 0 ? throttled(wait) : unauthorized(attempt, "That credential is wrong, revoked or not taken here.");
    }
    if (isOwnHost(request, this.#options.hosts)) return unauthorized(attempt, "The name or the password is wrong.");
    const hostname = URL.parse(request.url)?.hostname ?? "NAME";
    return unauthorized(attempt, `Passwords are not taken under this host name. Serve with --allow-host ${hostname}.`);
  }

  #record({ request, client, serial, move }: Attempt, identity: Identity | undefined, { code }: Problem): void {
    const { fleet, history, log } = this.#options;
    if (!identity || hasExpired(identity.grant)) {
      const mereChallenge = !move && !request.headers.has("authorization");
      if (mereChallenge || this.#recorded.retryAfter(client) > 0) return;
      this.#recorded.fail(client);
    }
    const lock = serial !== undefined && fleet.get(serial) ? serial : undefined;
    const by = identity?.name ?? null;
    log("warn", "Refused a request", { outcome: code, by, client, serial: lock, move });
    if (lock && move) {
      history.add({ serial: lock, kind: "refusal", what: move, by: by ?? client ?? null, outcome: code });
    }
  }
}

function authorize({ grant }: Identity, attempt: Attempt): void {
  const { request, needs, serial } = attempt;
  if (hasExpired(grant)) throw unauthorized(attempt, "That credential has expired.");
  if (request.method !== "GET" && request.method !== "HEAD" && isCrossSite(request)) {
    throw new Problem("cross-site", "This request came from a page on another site.");
  }
  if (needs && !grant.actions.includes(needs)) {
    throw new Problem("forbidden", `This needs the action "${needs}", which the credential does not have.`);
  }
  // The same answer whether or not there is such a lock.
  if (serial !== undefined && !covers(grant, serial)) {
    throw new Problem("forbidden", "The credential is not for that lock.");
  }
}

function unauthorized({ request, schemes }: Attempt, detail: string): Problem {
  // A browser that is offered Basic asks for a password, keeps it, and from then on sends it by itself.
  const browser = request.headers.get("user-agent")?.startsWith("Mozilla/");
  const basic = !browser && schemes.some(({ name }) => name === "basic");
  const challenge = 'Bearer realm="Latchkey"' + (basic ? ', Basic realm="Latchkey", charset="UTF-8"' : "");
  return new Problem("unauthorized", detail, { "WWW-Authenticate": challenge });
}

import type { Home } from "../../home/mod.ts";
import type { Move } from "../../lock/mod.ts";
import type { Fleet } from "../core/fleet.ts";
import { isCrossSite, isOwnHost } from "../access/hosts.ts";
import type { Log } from "../core/log.ts";
import { LINK_IS_GONE, Problem } from "./problem.ts";
import { Denial } from "../access/denial.ts";
import { type Action, allows, covers, type Grant, hasExpired } from "../access/grant.ts";
import { INVITATION_SCHEME } from "../access/guests.ts";
import type { Sender } from "../access/proxies.ts";
import { momentOn, standingOf } from "../access/standing.ts";
import type { LastUses } from "../access/usage.ts";
import { hasLapsed, type Identity, type Scheme } from "../access/scheme.ts";
import { Throttle, throttled } from "../access/throttle.ts";

/** A request, and what it must show. */
export interface Attempt extends Sender {
  readonly request: Request;
  readonly schemes: readonly Scheme[];
  readonly needs?: Action;
  readonly orElse?: Action;
  readonly serial?: string;
  readonly move?: Move;
}

export interface GuardOptions {
  readonly fleet: Fleet;
  readonly home: Home;
  readonly log: Log;
  /** Counts bad tokens. Passwords have their own count, so that a stale token in some script never blocks one. */
  readonly throttle: Throttle;
  readonly lastUses: LastUses;
  /** The names under which passwords are taken without TLS. */
  readonly hosts: readonly string[];
  /** The names under which a proxy serves the page. */
  readonly publicNames: readonly string[];
}

/** Decides who may pass, and records who may not. */
export class Guard {
  readonly #options: GuardOptions;
  /** Strangers' refusals are recorded at the throttle's pace, so that they cannot fill the disk. */
  readonly #recorded = new Throttle();

  constructor(options: GuardOptions) {
    this.#options = options;
  }

  /** The caller, with the rights that hold now, if the attempt may go ahead. Otherwise throws a `Problem`. */
  async admit(attempt: Attempt): Promise<Identity> {
    let identity: Identity | undefined;
    try {
      for (const scheme of attempt.schemes) {
        if (!scheme.anyHost && !isOwnHost(attempt.url, this.#options.hosts)) continue;
        identity = await scheme.authenticate(attempt.request, attempt.client);
        if (identity) break;
      }
      if (!identity) throw this.#unknown(attempt);
      const admitted = authorize(identity, attempt, this.#options);
      // Looking at an invitation is no use of it.
      if (!attempt.schemes.every(isLinkScheme)) this.#options.lastUses.note(identity);
      return admitted;
    } catch (error) {
      throw this.#refusal(attempt, identity, error);
    }
  }

  /** Checks an admitted caller again once the body has come, since a client can hold that back for as long as it likes. */
  confirm(attempt: Attempt, identity: Identity): void {
    try {
      if (hasLapsed(identity, this.#options.home.clock)) {
        throw unauthorized(attempt, "That credential ended or changed while the request was on its way.");
      }
      authorize(identity, attempt, this.#options);
    } catch (error) {
      throw this.#refusal(attempt, identity, error);
    }
  }

  /** Records a refusal, and gives the error to throw for it. */
  #refusal(attempt: Attempt, identity: Identity | undefined, caught: unknown): unknown {
    const error = caught instanceof Denial ? Problem.from(caught) : caught;
    if (error instanceof Problem) this.#record(attempt, identity, error);
    return error;
  }

  #unknown(attempt: Attempt): Error {
    const { request, client, url, schemes } = attempt;
    const header = request.headers.get("authorization");
    if (header === null) {
      return unauthorized(attempt, "Send a token as `Authorization: Bearer …`. `latchkey token add` makes one.");
    }
    if (!/^Basic /i.test(header) || !schemes.some(({ name }) => name === "basic")) {
      const wait = this.#options.throttle.retryAfter(client);
      this.#options.throttle.fail(client);
      if (wait > 0) return throttled(wait);
      const isLink = schemes.every(isLinkScheme);
      return unauthorized(attempt, isLink ? LINK_IS_GONE : "That credential is wrong, revoked or not taken here.");
    }
    if (isOwnHost(url, this.#options.hosts)) return unauthorized(attempt, "The name or the password is wrong.");
    const hostname = URL.parse(url)?.hostname ?? "NAME";
    return unauthorized(attempt, `Passwords are not taken under this host name. Serve with --allow-host ${hostname}.`);
  }

  #record({ request, client, serial, move }: Attempt, identity: Identity | undefined, { code }: Problem): void {
    const { fleet, home: { history, clock }, log } = this.#options;
    if (!identity || hasExpired(identity.grant, clock)) {
      const mereChallenge = !move && !request.headers.has("authorization");
      if (mereChallenge || this.#recorded.retryAfter(client) > 0) return;
      this.#recorded.fail(client);
    }
    const lock = serial !== undefined && fleet.get(serial) ? serial : undefined;
    const by = identity?.name ?? null;
    log("warn", "Refused a request", { outcome: code, by, client, serial: lock, move });
    if (lock && move) {
      history.add({ serial: lock, kind: "refusal", what: move, by: by ?? client ?? null, client, outcome: code });
    }
  }
}

function authorize(identity: Identity, attempt: Attempt, { home: { clock }, publicNames }: GuardOptions): Identity {
  const { grant } = identity;
  const { request, url, needs, orElse, serial, move } = attempt;
  if (hasExpired(grant, clock)) throw unauthorized(attempt, "That credential has expired.");
  if (request.method !== "GET" && request.method !== "HEAD" && isCrossSite(request.headers, url, publicNames)) {
    const cure = "If it is the gateway's own page behind a proxy, serve with --allow-host and the page's host name.";
    throw new Problem("cross-site", `This request came from a page on another site. ${cure}`);
  }
  // The rights to a move are the dispatcher's to check.
  if (move) return identity;
  const suffices = (grant: Grant) => !needs || allows(grant, needs) || (orElse !== undefined && allows(grant, orElse));
  if (!suffices(grant)) {
    throw new Problem("forbidden", `This needs the action "${needs}", which the credential does not have.`);
  }
  // `admin` holds only from the holder's start and within their hours, for what it shows as for what it changes.
  const standing = needs && allows(grant, "admin") ? standingOf(grant, momentOn(clock)) : undefined;
  const admitted = standing?.refusal ? withoutAdmin(identity) : identity;
  if (standing?.refusal && !suffices(admitted.grant)) throw new Problem(standing.refusal, standing.message);
  // The same answer whether or not there is such a lock.
  if (serial !== undefined && !covers(grant, serial)) {
    throw new Problem("forbidden", "The credential is not for that lock.");
  }
  return admitted;
}

function withoutAdmin(identity: Identity): Identity {
  const { name, id, since, grant } = identity;
  const actions = grant.actions.filter((action) => action !== "admin");
  return { name, id, since, grant: { ...grant, actions }, revoked: identity.revoked?.bind(identity) };
}

function isLinkScheme({ name }: Scheme): boolean {
  return name === INVITATION_SCHEME;
}

function unauthorized({ request, schemes }: Attempt, detail: string): Problem {
  // A browser that is offered Basic asks for a password, keeps it, and from then on sends it by itself.
  const browser = request.headers.get("user-agent")?.startsWith("Mozilla/");
  const basic = !browser && schemes.some(({ name }) => name === "basic");
  const challenge = 'Bearer realm="Latchkey"' + (basic ? ', Basic realm="Latchkey", charset="UTF-8"' : "");
  return new Problem("unauthorized", detail, { "WWW-Authenticate": challenge });
}

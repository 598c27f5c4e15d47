// Opaque access tokens, which only their issuer can read: OAuth 2.0 Token Introspection, RFC 7662.
import { readAtMost } from "../../internal/bytes.ts";
import { Scope } from "../../internal/wait.ts";
import { GatewayError } from "../errors.ts";
import { Denial } from "./denial.ts";
import { isLoopback } from "./hosts.ts";
import { identityOf } from "./jwt.ts";
import { bearerOf, type Identity, type Scheme } from "./scheme.ts";
import { Throttle, throttled } from "./throttle.ts";
import { digest } from "./tokens.ts";

/** How long an answer is kept, and so how long a revoked token can still work. */
const CACHE_MS = 30_000;
const MAX_CACHED = 1000;
const MAX_IN_FLIGHT = 16;
const TIMEOUT_MS = 5000;
const MAX_REPLY_BYTES = 65_536;
const CLOCK_TOLERANCE_S = 30;
/** The gateway's own tokens and sessions, which no issuer may see. */
const OWN_SECRET = /^lk[sig]?_/;
const JWT = /^eyJ[\w-]*\.[\w-]+\.[\w-]*$/;

/** Options of {@linkcode introspectionScheme}. */
export interface IntrospectionOptions {
  /** The issuer's introspection endpoint. Plain HTTP is allowed on loopback only. */
  readonly url: string;
  /** The gateway's own client id at the issuer. */
  readonly clientId: string;
  /** Its secret, which is sent in a Basic header. */
  readonly clientSecret: string;
  /** If given, it must be in the token's `aud`. */
  readonly audience?: string;
  /** Keeps JWTs from this issuer's eyes. Set it when `jwtScheme` takes them, since they may be another issuer's. */
  readonly opaqueOnly?: boolean;
}

/** What the issuer said of a token, and until when that holds by the steady clock. */
interface Answer {
  readonly identity: Identity | undefined;
  readonly freshUntil: number;
}

/**
 * Takes access tokens that their issuer says are active. Scopes and a `locks` member give the rights, as for
 * {@linkcode jwtScheme}. An answer is kept for 30 s. After that, a token is refused while the issuer cannot be asked.
 */
export function introspectionScheme(options: IntrospectionOptions): Scheme {
  const answers = new AnswerCache(introspector(options));
  // Each new token costs the issuer a request, so a client that keeps sending wrong ones has to wait.
  const wrongTokens = new Throttle();
  return {
    name: "introspection",
    anyHost: true,
    async authenticate(request, client) {
      const token = bearerOf(request);
      if (!token || OWN_SECRET.test(token) || (options.opaqueOnly && JWT.test(token))) return undefined;
      const isNew = !answers.knows(token);
      if (isNew && wrongTokens.retryAfter(client) > 0) throw throttled(wrongTokens.retryAfter(client));
      const answer = await answers.get(token);
      if (isNew && !answer.identity) wrongTokens.fail(client);
      return answer.identity && { ...answer.identity, revoked: revocationCheck(answer, () => answers.get(token)) };
    },
  };
}

/** For a stream or a waiting move: asks again when the answer is stale. Anything but the same rights ends them. */
function revocationCheck(first: Answer, ask: () => Promise<Answer>): () => boolean {
  const rights = ({ identity }: Answer) =>
    JSON.stringify([identity?.name, identity?.grant.actions, identity?.grant.locks]);
  let { freshUntil } = first;
  let revoked = false;
  return () => {
    if (!revoked && performance.now() >= freshUntil) {
      freshUntil = Infinity;
      ask().then((next) => {
        revoked = rights(next) !== rights(first);
        freshUntil = next.freshUntil;
      }, () => revoked = true);
    }
    return revoked;
  };
}

/** Answers by their token's hash. Requests that carry the same token share one question. */
class AnswerCache {
  /** A stale answer admits nobody. It stays only to say that its token is not a stranger's guess. */
  readonly #answers = new Map<string, Answer>();
  readonly #inFlight = new Map<string, Promise<Answer>>();

  constructor(private readonly introspect: (token: string) => Promise<Identity | undefined>) {}

  knows(token: string): boolean {
    return this.#answers.has(digest(token));
  }

  async get(token: string): Promise<Answer> {
    const key = digest(token);
    const cached = this.#answers.get(key);
    if (cached && performance.now() < cached.freshUntil) return cached;
    if (!this.#inFlight.has(key)) {
      if (this.#inFlight.size >= MAX_IN_FLIGHT) throw new Denial("too-many", "Too many tokens are being checked.", 1);
      this.#inFlight.set(key, this.#ask(key, token).finally(() => this.#inFlight.delete(key)));
    }
    return await this.#inFlight.get(key)!;
  }

  async #ask(key: string, token: string): Promise<Answer> {
    const answer = { freshUntil: performance.now() + CACHE_MS, identity: await this.introspect(token) };
    this.#answers.delete(key);
    this.#answers.set(key, answer);
    if (this.#answers.size > MAX_CACHED) this.#answers.delete(this.#answers.keys().next().value!);
    return answer;
  }
}

/** Checks the options, and gives the way to ask the issuer. That throws a `Denial` when there is no clear answer. */
function introspector(options: IntrospectionOptions): (token: string) => Promise<Identity | undefined> {
  const { clientId, clientSecret, audience } = options;
  const url = URL.parse(options.url);
  if (
    !url || url.username || url.password ||
    !(url.protocol === "https:" || url.protocol === "http:" && isLoopback(url.hostname))
  ) {
    throw invalid("The introspection URL must start with https://, or with http:// on loopback, and hold no password.");
  }
  if (!clientId || !clientSecret) {
    throw invalid("Introspection needs the gateway's client id and secret at the issuer.");
  }
  if (audience === "") throw invalid("The audience of introspected tokens must not be empty.");
  // RFC 6749, section 2.3.1: both are escaped first.
  const authorization = `Basic ${btoa([clientId, clientSecret].map(encodeURIComponent).join(":"))}`;

  return async (token) => {
    using deadline = new Scope().timeout(TIMEOUT_MS, () => null);
    let reply: { status: number; json: unknown };
    try {
      const response = await fetch(url, {
        method: "POST",
        headers: { authorization, accept: "application/json" },
        body: new URLSearchParams({ token, token_type_hint: "access_token" }),
        redirect: "manual",
        signal: deadline.signal,
      });
      reply = { status: response.status, json: await readJson(response) };
    } catch {
      throw unavailable("could not be reached in time");
    }
    if (reply.status === 401 || reply.status === 403) throw unavailable("refuses the gateway's client id or secret");
    const claims: Record<string, unknown> = Object(reply.json);
    if (reply.status !== 200 || typeof claims.active !== "boolean") {
      throw unavailable(`gave no introspection answer (HTTP ${reply.status})`);
    }
    return claims.active ? identityIn(claims, audience) : undefined;
  };
}

/** Undefined for a body that is not JSON, or is too large. */
async function readJson(response: Response): Promise<unknown> {
  const bytes = response.body && await readAtMost(response.body, MAX_REPLY_BYTES);
  try {
    return bytes ? JSON.parse(new TextDecoder().decode(bytes)) : undefined;
  } catch {
    return undefined;
  }
}

function identityIn(claims: Record<string, unknown>, audience: string | undefined): Identity | undefined {
  const { aud, exp, nbf = 0, cnf } = claims;
  if (audience !== undefined && ![aud].flat().includes(audience)) return undefined;
  if (exp !== undefined && typeof exp !== "number") return undefined;
  if (typeof nbf !== "number" || nbf > Date.now() / 1000 + CLOCK_TOLERANCE_S) return undefined;
  // An issuer calls a refresh token active too, and each has its own member to say so.
  const isBearer = (kind: unknown) =>
    kind === undefined || /^(bearer|access(_token)?|at\+jwt|jwt)$/i.test(String(kind));
  // `cnf` ties a token to a key, whose proof the gateway does not check.
  if (![claims.token_type, claims.token_use, claims.typ].every(isBearer) || cnf !== undefined) return undefined;

  const sub = [claims.sub, claims.username, claims.client_id].find((name) => typeof name === "string" && name !== "");
  const identity = identityOf({ ...claims, sub: sub as string | undefined });
  return identity && {
    name: `oauth:${sub}`,
    grant: { ...identity.grant, expiresAt: exp === undefined ? undefined : identity.grant.expiresAt },
  };
}

function unavailable(cause: string): Denial {
  return new Denial("unavailable", `The token cannot be checked, because its issuer ${cause}.`);
}

function invalid(message: string): GatewayError {
  return new GatewayError("invalid", message);
}

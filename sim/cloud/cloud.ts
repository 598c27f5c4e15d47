import { once } from "node:events";
import { createServer, type IncomingMessage, type Server, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { text } from "node:stream/consumers";
import { messageOf } from "../../internal/text.ts";
import type { SimAuthority } from "../authority.ts";
import { activityRoutes, pinRoutes, shareRoutes } from "./access.ts";
import { dispatch, Meter } from "./api.ts";
import { enrolmentRoutes } from "./enrolment.ts";
import { ALL_SCOPES, KeyRing } from "./keys.ts";
import { lockRoutes } from "./locks.ts";
import { OAuthServer } from "./oauth.ts";
import { error, type Route, type SimReply } from "./route.ts";
import type {
  BridgedLock,
  SimAccessory,
  SimActivity,
  SimCloudFaults,
  SimMobile,
  SimRateLimit,
  SimRequest,
} from "./types.ts";

const BASE = "/api/v37";
const MAX_REQUESTS_KEPT = 10_000;
const HOUR_MS = 3_600_000;

/** Options of {@linkcode SimCloud.start}. */
export interface SimCloudOptions {
  /** Signs certificates and times. The locks must trust the same one. */
  readonly authority: SimAuthority;
  /** The account's locks. The array is shared, not copied. */
  readonly locks: BridgedLock[];
}

/** One Tedee account, served over HTTP on loopback: the API with its scopes and rate limits, and the sign-in server. */
export class SimCloud implements AsyncDisposable {
  readonly #server: Server = createServer((request, response) => {
    this.#serve(request, response).catch(() => response.destroy());
  });
  readonly #keys = new KeyRing();
  readonly #oauth: OAuthServer = new OAuthServer(this);
  readonly #meters = { account: new Meter(), lockList: new Meter() };
  readonly #routes: readonly Route[];
  #origin = "";

  /** Signs certificates and times. */
  readonly authority: SimAuthority;
  /** A personal key with every scope. */
  readonly personalKey: string = this.addKey(ALL_SCOPES);
  /** The account's locks. */
  locks: BridgedLock[];
  /** The registered devices. */
  readonly mobiles: SimMobile[] = [];
  /** The activity history, in any order. Moves through the cloud add to it. */
  readonly activity: SimActivity[] = [];
  /** The keypads and sensors that are paired with the locks. */
  readonly accessories: SimAccessory[] = [];
  /** The last 10,000 requests, oldest first. */
  readonly requests: SimRequest[] = [];
  /** What goes wrong. */
  faults: SimCloudFaults = {};
  /** How long a new certificate lasts. */
  certificateLifeMs: number = 240 * HOUR_MS;
  /** How long a new access token lasts. */
  accessTokenLifeMs: number = 4 * HOUR_MS;
  /** The secrets of OAuth clients, by id. Any other id is a public client. */
  readonly clientSecrets: Map<string, string> = new Map();
  /** The account's limit. */
  rateLimit: SimRateLimit = { requests: 700, windowMs: HOUR_MS };
  /** The further limit on `GET /my/lock` with a personal key. */
  lockListLimit: SimRateLimit = { requests: 10, windowMs: 600_000 };

  private constructor({ authority, locks }: SimCloudOptions) {
    this.authority = authority;
    this.locks = locks;
    const areas = [enrolmentRoutes, lockRoutes, activityRoutes, pinRoutes, shareRoutes];
    this.#routes = [...this.#keys.routes(), ...areas.flatMap((routes) => routes(this))];
  }

  /** Starts one on a free port. */
  static async start(options: SimCloudOptions): Promise<SimCloud> {
    const cloud = new SimCloud(options);
    await once(cloud.#server.listen(0, "127.0.0.1"), "listening");
    cloud.#origin = `http://127.0.0.1:${(cloud.#server.address() as AddressInfo).port}`;
    return cloud;
  }

  /** The API's base, for `LATCHKEY_CLOUD_URL`. */
  get url(): string {
    return this.#origin + BASE;
  }

  /** The OAuth prefix, for `LATCHKEY_AUTH_URL`. */
  get authUrl(): string {
    return `${this.#origin}/oauth`;
  }

  /** Makes a personal key with these scopes. */
  addKey(scopes: readonly string[]): string {
    return this.#keys.add("Simulator", scopes).secret;
  }

  /** Ends every access token, or every refresh token, before its time. */
  revokeTokens(kind: "access" | "refresh"): void {
    (kind === "access" ? this.#oauth.accessTokens : this.#oauth.refreshTokens).clear();
  }

  /** Stops listening, and cuts every connection. */
  async [Symbol.asyncDispose](): Promise<void> {
    const closed = new Promise((resolve) => this.#server.close(resolve));
    this.#server.closeAllConnections();
    await closed;
  }

  async #serve(incoming: IncomingMessage, response: ServerResponse): Promise<void> {
    const { pathname, searchParams: query } = new URL(incoming.url ?? "/", this.#origin);
    const inApi = pathname.toLowerCase().startsWith(`${BASE}/`);
    const path = inApi ? pathname.slice(BASE.length) : pathname;
    const request = {
      method: incoming.method ?? "GET",
      path,
      query,
      headers: incoming.headers,
      body: await text(incoming),
    };
    if (this.requests.push(request) > MAX_REQUESTS_KEPT) this.requests.shift();
    if (this.faults.down) return void response.destroy();
    if (this.faults.hang) return;

    let reply: SimReply;
    try {
      reply = await this.faults.intercept?.(request) ?? (inApi ? this.#api(request) : this.#signIn(request));
    } catch (thrown) {
      reply = error(500, messageOf(thrown));
    }
    if (reply.status === 202 && this.faults.loseMoveReplies) {
      this.faults.loseMoveReplies--;
      return void response.destroy();
    }
    const headers = { date: new Date().toUTCString(), "x-correlation-id": crypto.randomUUID(), ...reply.headers };
    response.writeHead(reply.status, headers).end(reply.body);
  }

  #signIn({ method, path, query, body }: SimRequest): SimReply {
    if (method === "GET" && path === "/oauth/authorize") return this.#oauth.authorize(query);
    if (method === "POST" && path === "/oauth/token") return this.#oauth.token(new URLSearchParams(body));
    return { status: 404 };
  }

  #api(request: SimRequest): SimReply {
    const [, scheme, secret = ""] = /^(PersonalKey|Bearer) (.+)$/.exec(String(request.headers.authorization)) ?? [];
    const scopes = scheme === "Bearer" ? this.#oauth.scopesOf(secret) : this.#keys.scopesOf(secret);
    if (!scopes) return { status: 401 };
    const listsLocks = scheme === "PersonalKey" && /^\/my\/lock\/?$/i.test(request.path);
    return this.#meters.account.take(this.rateLimit) ??
      (listsLocks ? this.#meters.lockList.take(this.lockListLimit) : undefined) ??
      dispatch(this.#routes, request, scopes);
  }
}

import type { Context, Hono } from "hono";
import type { Home } from "../home/mod.ts";
import { ignoringErrors } from "../internal/ignoring_errors.ts";
import { basicScheme } from "./access/basic.ts";
import { Guests } from "./access/guests.ts";
import { TrustedProxies } from "./access/proxies.ts";
import { LastUses } from "./access/usage.ts";
import { Guard } from "./http/guard.ts";
import { type Rule, rulesFor } from "./http/policy.ts";
import type { Scheme } from "./access/scheme.ts";
import { Sessions } from "./access/sessions.ts";
import { Throttle } from "./access/throttle.ts";
import { tokenScheme } from "./access/tokens.ts";
import { createApp } from "./http/app.ts";
import { createBridge } from "./bridge/mod.ts";
import { GatewayError } from "./errors.ts";
import { Dispatcher } from "./core/dispatcher.ts";
import { Health } from "./core/health.ts";
import { RideOut } from "./core/ride_out.ts";
import { StallDetector } from "./core/stall_detector.ts";
import { Fleet } from "./core/fleet.ts";
import { isLoopback } from "./access/hosts.ts";
import { listen, type Listener } from "./http/listen.ts";
import type { Log } from "./core/log.ts";
import { Metrics } from "./http/metrics.ts";
import type { MqttOptions } from "./mqtt/mod.ts";
import { record } from "./core/recorder.ts";
import { healthRoute } from "./http/routes/health.ts";
import { historyRoutes } from "./http/routes/history.ts";
import { invitationRoutes } from "./http/routes/invitation.ts";
import { lockRoutes } from "./http/routes/locks.ts";
import { peopleRoutes } from "./http/routes/people.ts";
import { settingsRoutes } from "./http/routes/settings.ts";
import { publicRoutes } from "./http/routes/public.ts";
import type { Access, Group } from "./http/route.ts";
import { sessionRoutes } from "./http/routes/session.ts";
import { eventsRoute, metricsRoute } from "./http/routes/watch.ts";
import { Statuses } from "./core/statuses.ts";
import { Streams } from "./http/streams.ts";
import { checkedTls, type TlsOptions } from "./http/tls.ts";

/** @internal Hono documents its own types. */
type HonoApp = Hono;
/** @internal */
type HonoContext = Context;

/** Options of {@linkcode createGateway}. */
export interface GatewayOptions {
  /** Names, serials or ids of the locks to serve. Default: all, also those enrolled later. */
  readonly locks?: readonly string[];
  /** Ways to sign in, tried after the built-in `token`, `session` and `basic`. */
  readonly schemes?: readonly Scheme[];
  /** Changes who may call a group (`public` or `api`) or one route (as `GET /metrics`). */
  readonly access?: Readonly<Record<string, Access>>;
  /** Public names of the gateway: it takes passwords under them without TLS, and its page may be behind a proxy there. */
  readonly hosts?: readonly string[];
  /** Addresses or networks of the reverse proxies whose `X-Forwarded-For`, `-Host` and `-Proto` are believed. */
  readonly trustedProxies?: readonly string[];
  /** The peer's address, for the history and for counting failed sign-ins. Needed when mounted in an app. */
  readonly client?: (context: HonoContext) => string | undefined;
  /** Lets the Bridge-compatible API take a token as it is, and not only hashed. */
  readonly bridgePlain?: boolean;
  /** Joins an MQTT broker. */
  readonly mqtt?: MqttOptions;
  /** Default: nothing is logged. */
  readonly log?: Log;
}

/** Options of {@linkcode Gateway.listen}. */
export interface ListenOptions {
  /** Default `127.0.0.1`. */
  readonly host?: string;
  /** Default 8080. With 0 the system chooses. */
  readonly port?: number;
  /** Serves HTTPS. */
  readonly tls?: TlsOptions;
}

/** A running gateway. Disposing of it calls off waiting moves, lets running ones end, and drops the links. */
export interface Gateway extends AsyncDisposable {
  /** The routes, to be called directly or mounted in another Hono app. */
  readonly app: HonoApp;
  /** Serves the app until the gateway is disposed of, and returns its URL. */
  listen(options?: ListenOptions): string;
}

/**
 * Holds the links to a home's locks and serves them. It waits for no lock, radio, cloud or broker.
 * The home stays yours to close, after the gateway.
 *
 * @example Unlock a simulated door over HTTP
 * ```ts
 * import assert from "node:assert/strict";
 * import { mkdtemp, rm } from "node:fs/promises";
 * import { tmpdir } from "node:os";
 * import { openHome } from "@latchkey/tedee/home";
 * import { addToken, createGateway } from "@latchkey/tedee/server";
 * import { startSimulation } from "@latchkey/tedee/sim";
 *
 * const path = await mkdtemp(`${tmpdir()}/latchkey-`);
 * await using cleanup = new AsyncDisposableStack();
 * cleanup.defer(() => rm(path, { recursive: true }));
 * await using simulation = await startSimulation({ locks: [{ moveMs: 10 }] });
 * await using home = await openHome({ path, env: simulation.env, radio: simulation.radio });
 * await home.setup();
 *
 * await using gateway = await createGateway(home);
 * const response = await gateway.app.request(`/api/locks/${home.find().serial}/unlock`, {
 *   method: "POST",
 *   headers: { Authorization: `Bearer ${addToken(home, "laptop", { actions: ["unlock"] })}` },
 * });
 * assert.equal((await response.json()).state, "unlocked");
 * ```
 */
export async function createGateway(home: Home, options: GatewayOptions = {}): Promise<Gateway> {
  const { client: clientOf = (c) => c.env?.client } = options;
  const log: Log = ignoringErrors(options.log) ?? (() => {});
  const publicNames = options.hosts ?? [];
  const hosts = [...publicNames];
  const proxies = new TrustedProxies(options.trustedProxies);
  const listeners: Listener[] = [];
  const startMqtt = options.mqtt && (await import("./mqtt/mod.ts")).startMqtt;

  // Undone from the bottom up. The listeners go last, so that each running move still gets its answer.
  await using stack = new AsyncDisposableStack();
  stack.defer(async () => void await Promise.all(listeners.map((listener) => listener.close())));
  const fleet = stack.use(new Fleet(home, { log, locks: options.locks }));
  stack.use(record(fleet, home, log));
  const statuses = new Statuses(fleet);
  const health = stack.use(new Health({ home, fleet, log }));
  const metrics = new Metrics(fleet, health);
  const streams = stack.use(new Streams(fleet, statuses, home, log));
  const rideOut = stack.use(new RideOut(home, fleet));
  const stalls = stack.use(new StallDetector());
  // The ways in stop after the dispatcher has drained, so that their clients hear how the last moves ended.
  const waysIn = stack.use(new AsyncDisposableStack());
  const dispatcher = stack.use(new Dispatcher({ home, fleet, statuses, stalls, log }));
  const sessions = new Sessions(home);
  const guests = new Guests(home);
  const lastUses = new LastUses(home);

  const groups: Group[] = [
    { name: "public", access: "anonymous", routes: publicRoutes(() => rules) },
    {
      name: "api",
      routes: [
        ...lockRoutes({ fleet, statuses, dispatcher }),
        ...historyRoutes(home, fleet),
        eventsRoute(streams),
        healthRoute(health),
        metricsRoute(metrics, statuses),
        ...sessionRoutes(home, sessions),
        ...invitationRoutes(home, fleet, guests),
        ...peopleRoutes(home),
        ...settingsRoutes(home, fleet),
      ],
    },
  ];
  const schemes = [tokenScheme(home), sessions, basicScheme(home), guests.linkScheme, ...options.schemes ?? []];
  const rules: Rule[] = rulesFor(groups, schemes, options.access);

  await fleet.start();
  await health.start();
  const throttle = new Throttle();
  const core = { home, fleet, rideOut, dispatcher, health, log };
  const bridge = waysIn.use(createBridge({ ...core, throttle, lastUses, plain: options.bridgePlain ?? false }));
  if (startMqtt && options.mqtt) waysIn.use(startMqtt({ ...options.mqtt, ...core, stalls }));

  const guard = new Guard({ home, fleet, log, throttle, lastUses, hosts, publicNames });
  const senderOf = (c: Context) => proxies.senderOf(c.req.raw, clientOf(c));
  const app = createApp({ rules, guard, bridge, senderOf, log, arrival: () => dispatcher.arrival() });
  const running = stack.move();
  return {
    app,
    listen({ host = "127.0.0.1", port = 8080, tls } = {}) {
      if (running.disposed) throw new GatewayError("listen", "This gateway has stopped. Create a new one.");
      const address = { host, port, tls: tls && checkedTls(tls) };
      const listener = listen((request, client) => app.fetch(request, { client }), address);
      listeners.push(listener);
      hosts.push(host);
      if (!tls && !isLoopback(host)) {
        log("warn", "Serving a network without TLS: whoever can read its traffic can take a token and open the door", {
          url: listener.url,
        });
      }
      return listener.url;
    },
    [Symbol.asyncDispose]: () => running.disposeAsync(),
  };
}

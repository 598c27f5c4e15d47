import type { Context, Hono } from "hono";
import type { Home } from "../home/mod.ts";
import { basicScheme } from "./access/basic.ts";
import { Guard } from "./access/guard.ts";
import { type Rule, rulesFor } from "./access/policy.ts";
import type { Scheme } from "./access/scheme.ts";
import { Sessions } from "./access/sessions.ts";
import { Throttle } from "./access/throttle.ts";
import { tokenScheme } from "./access/tokens.ts";
import { createApp } from "./app.ts";
import { createBridge } from "./bridge/mod.ts";
import { GatewayError } from "./errors.ts";
import { Fleet } from "./fleet.ts";
import { isLoopback } from "./hosts.ts";
import { Idempotency } from "./idempotency.ts";
import { listen, type Listener } from "./listen.ts";
import type { Log } from "./log.ts";
import { Metrics } from "./metrics.ts";
import { Moves } from "./moves.ts";
import type { MqttOptions } from "./mqtt/mod.ts";
import { Pauses } from "./pauses.ts";
import { record } from "./recorder.ts";
import { lockRoutes } from "./routes/locks.ts";
import { publicRoutes } from "./routes/public.ts";
import type { Access, Group } from "./routes/route.ts";
import { sessionRoutes } from "./routes/session.ts";
import { eventsRoute, metricsRoute } from "./routes/watch.ts";
import { Statuses } from "./statuses.ts";
import { Streams } from "./streams.ts";
import { checkedTls, type TlsOptions } from "./tls.ts";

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
  /** Public DNS names of the gateway, under which it takes passwords without TLS. */
  readonly hosts?: readonly string[];
  /** The caller's address, by which failed sign-ins are counted. Needed when mounted in an app or behind a proxy. */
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

/** A running gateway. Disposing of it calls off waiting moves, sees running ones through, and drops the links. */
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
 * import { mkdtempDisposableSync } from "node:fs";
 * import { tmpdir } from "node:os";
 * import { openHome } from "@latchkey/tedee/home";
 * import { addToken, createGateway } from "@latchkey/tedee/server";
 * import { startSimulation } from "@latchkey/tedee/sim";
 *
 * using folder = mkdtempDisposableSync(`${tmpdir()}/latchkey-`);
 * await using simulation = await startSimulation({ locks: [{ moveMs: 10 }] });
 * await using home = await openHome({ path: folder.path, env: simulation.env, radio: simulation.radio });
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
  const { log = () => {}, client: clientOf = (c) => c.env?.client } = options;
  const { history } = home;
  const hosts = [...options.hosts ?? []];
  const listeners: Listener[] = [];
  const startMqtt = options.mqtt && (await import("./mqtt/mod.ts")).startMqtt;

  // Undone from the bottom up. The listeners go last, so that each running move still gets its answer.
  await using stack = new AsyncDisposableStack();
  stack.defer(async () => void await Promise.all(listeners.map((listener) => listener.close())));
  const fleet = stack.use(new Fleet(home, { log, locks: options.locks }));
  record(fleet, history, log);
  const statuses = new Statuses(fleet);
  const metrics = new Metrics(fleet);
  const streams = stack.use(new Streams(fleet, statuses, log));
  const pauses = stack.use(new Pauses(() => performance.now()));
  const moves = new Moves(statuses, pauses);
  const sessions = new Sessions(home);

  const groups: Group[] = [
    { name: "public", access: "anonymous", routes: publicRoutes(() => rules) },
    {
      name: "api",
      routes: [
        ...lockRoutes({ fleet, statuses, history, moves, idempotency: new Idempotency(home, log) }),
        eventsRoute(streams),
        metricsRoute(metrics, statuses),
        ...sessionRoutes(sessions),
      ],
    },
  ];
  const schemes = [tokenScheme(home), sessions, basicScheme(home), ...options.schemes ?? []];
  const rules: Rule[] = rulesFor(groups, schemes, options.access);

  await fleet.start();
  // The ways in stop together, so that none starts a move while another is still winding down.
  const waysIn: AsyncDisposable[] = [moves];
  stack.defer(async () => void await Promise.all(waysIn.map((way) => way[Symbol.asyncDispose]())));
  const throttle = new Throttle();
  const bridge = createBridge({ home, fleet, log, throttle, pauses, plain: options.bridgePlain ?? false });
  waysIn.push(bridge);
  if (startMqtt && options.mqtt) waysIn.push(startMqtt({ ...options.mqtt, home, fleet, log }));

  const guard = new Guard({ fleet, history, log, throttle, hosts });
  const app = createApp({ rules, guard, bridge, clientOf, log });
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

import { type Context, Hono } from "hono";
import { HTTPException } from "hono/http-exception";
import type { Home } from "../../home/mod.ts";
import { codeOf, messageOf } from "../../internal/text.ts";
import { type Action, allows, covers } from "../access/grant.ts";
import type { LastUses } from "../access/usage.ts";
import type { Fleet, ServedLock } from "../core/fleet.ts";
import type { Log } from "../core/log.ts";
import type { RideOut } from "../core/ride_out.ts";
import type { Arrival } from "../core/stall_detector.ts";
import type { Auth, Pass } from "./auth.ts";
import type { Client } from "./clients.ts";
import { type Callbacks, parseCallback } from "./callbacks.ts";
import type { Details } from "./details.ts";
import { type Moves, UNLOCK_MODES } from "./moves.ts";
import { bridgeObject, lockObject } from "./objects.ts";
import { problem, reply } from "./replies.ts";
import { parseJson, readBody, readMode } from "./request.ts";
import type { Webhooks } from "./webhooks.ts";

/** Home Assistant appends `:80` to its host, so the host `192.0.2.7:8080/` gives paths that begin like this. */
const PORT_80 = /^\/(:|%3A)80(?=\/)/i;
const COMMAND_PATH = /^\/v1\.0\/lock\/[^/]+\/(lock|unlock|pull)$/;

type Env = {
  Bindings: { address: string | undefined; arrival: Arrival };
  Variables: { client: Client; pass: Pass; body: string };
};

export interface Parts {
  readonly home: Home;
  readonly fleet: Fleet;
  readonly rideOut: RideOut;
  readonly log: Log;
  readonly auth: Auth;
  readonly lastUses: LastUses;
  readonly details: Details;
  readonly moves: Moves;
  readonly callbacks: Callbacks;
  readonly webhooks: Webhooks;
}

/** The routes of Tedee's Bridge API 1.2. */
export function routes(parts: Parts): Hono<Env> {
  const { home, fleet, rideOut, log, auth, lastUses, details, moves, callbacks, webhooks } = parts;
  const app = new Hono<Env>({ getPath: (request) => new URL(request.url).pathname.replace(PORT_80, "") });

  const visible = (client: Client) => fleet.list().filter(({ enrolled }) => covers(client.grant, enrolled.serial));
  const describe = async (served: ServedLock) => {
    const known = await details.of(served);
    return lockObject(served.enrolled, rideOut.statusOf(served), known);
  };
  const json = (c: Context<Env>) => parseJson(c.var.body);

  function reader({ var: { client } }: Context<Env>, needs: Action = "read"): Client {
    if (!allows(client.grant, needs)) throw problem(403, "The token does not allow this");
    return client;
  }

  function lockAt(c: Context<Env>): ServedLock {
    const served = visible(c.var.client).find(({ enrolled }) => enrolled.id === idAt(c));
    if (!served) throw problem(404, "Device not found");
    return served;
  }

  app.use(async (c, next) => {
    using pass = auth.check(c.req.raw, c.env.address);
    c.set("pass", pass);
    c.set("client", pass.client);
    if (!COMMAND_PATH.test(c.req.path) || c.req.method !== "POST") {
      pass.spend(c.req.method === "GET" ? "read" : "write");
    }
    lastUses.note(pass.client);
    c.set("body", await readBody(c.req.raw));
    await next();
    if (c.req.method !== "GET" && c.req.path.startsWith("/v1.0/callback")) webhooks.sync();
  });

  app.get("/v1.0/bridge", () => reply(200, bridgeObject(home)));
  app.get("/v1.0/lock", async (c) => reply(200, await Promise.all(visible(reader(c, "status")).map(describe))));
  app.get("/v1.0/lock/:id", async (c) => {
    reader(c, "status");
    return reply(200, await describe(lockAt(c)));
  });

  for (const verb of ["lock", "unlock", "pull"] as const) {
    app.post(`/v1.0/lock/:id/${verb}`, async (c) => {
      const command = verb === "unlock" ? UNLOCK_MODES[readMode(c.req.raw, c.var.body)] : verb;
      // Before the lock is looked up, so that a scene's other doors still move when one is not served here.
      c.var.pass.spend({ command, lockId: idAt(c) });
      await moves.ask(lockAt(c), {
        command,
        caller: c.var.client,
        client: c.env.address,
        arrival: c.env.arrival,
        hungUp: c.req.raw.signal,
      });
      return reply(204);
    });
  }

  app.get("/v1.0/callback", (c) => reply(200, callbacks.of(reader(c))));
  app.post("/v1.0/callback", (c) => reply(200, { id: callbacks.add(reader(c), parseCallback(json(c))) }));
  app.put("/v1.0/callback", (c) => {
    const [client, list] = [reader(c), json(c)];
    if (!Array.isArray(list)) throw problem(400, "The body must be a JSON list of callbacks");
    return reply(200, callbacks.replaceAll(client, list.map(parseCallback)));
  });
  app.put("/v1.0/callback/:id", (c) => {
    callbacks.change(reader(c), idAt(c), parseCallback(json(c)));
    return reply(204);
  });
  app.delete("/v1.0/callback/:id", (c) => {
    callbacks.change(reader(c), idAt(c), null);
    return reply(204);
  });

  app.notFound(() => problem(404, "Not found").getResponse());
  app.onError((error) => {
    if (error instanceof HTTPException) return error.getResponse();
    log("error", "A Bridge request failed", { error: messageOf(error) });
    return (codeOf(error) === "storage" ? problem(409, "Busy") : problem(500, "Internal error")).getResponse();
  });
  return app;
}

/** NaN, which equals no id, for anything but digits. */
function idAt(c: Context<Env>): number {
  const text = c.req.param("id") ?? "";
  return /^\d{1,15}$/.test(text) ? Number(text) : NaN;
}

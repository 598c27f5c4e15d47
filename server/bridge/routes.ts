import { type Context, Hono } from "hono";
import { HTTPException } from "hono/http-exception";
import type { Home } from "../../home/mod.ts";
import { codeOf, messageOf } from "../../internal/text.ts";
import { covers } from "../access/tokens.ts";
import type { Fleet, Served } from "../fleet.ts";
import type { Log } from "../log.ts";
import type { Auth, Client } from "./auth.ts";
import { type Callbacks, parseCallback } from "./callbacks.ts";
import type { Details } from "./details.ts";
import type { Moves } from "./moves.ts";
import { bridgeObject, lockObject } from "./objects.ts";
import { problem, reply } from "./replies.ts";
import { parseJson, readBody, readMode } from "./request.ts";
import type { Webhooks } from "./webhooks.ts";

/** Home Assistant appends `:80` to its host, so the host `192.0.2.7:8080/` gives paths that begin like this. */
const PORT_80 = /^\/(:|%3A)80(?=\/)/i;

type Env = { Bindings: { address: string | undefined }; Variables: { client: Client; body: string } };

export interface Parts {
  readonly home: Home;
  readonly fleet: Fleet;
  readonly log: Log;
  readonly auth: Auth;
  readonly details: Details;
  readonly moves: Moves;
  readonly callbacks: Callbacks;
  readonly webhooks: Webhooks;
}

/** The routes of Tedee's Bridge API 1.2. */
export function routes({ home, fleet, log, auth, details, moves, callbacks, webhooks }: Parts): Hono<Env> {
  const app = new Hono<Env>({ getPath: (request) => new URL(request.url).pathname.replace(PORT_80, "") });

  const visible = (client: Client) => fleet.list().filter(({ enrolled }) => covers(client.grant, enrolled.serial));
  const describe = async (served: Served) => lockObject(served, await details.of(served));
  const json = (c: Context<Env>) => parseJson(c.var.body);

  function reader({ var: { client } }: Context<Env>): Client {
    if (!client.grant.actions.includes("read")) throw problem(403, "The token does not allow this");
    return client;
  }

  function lockAt(c: Context<Env>): Served {
    const served = visible(c.var.client).find(({ enrolled }) => enrolled.id === idAt(c));
    if (!served) throw problem(404, "Device not found");
    return served;
  }

  app.use(async (c, next) => {
    c.set("client", auth.check(c.req.raw, c.env.address));
    c.set("body", await readBody(c.req.raw));
    await next();
    if (c.req.method !== "GET" && c.req.path.startsWith("/v1.0/callback")) webhooks.sync();
  });

  app.get("/v1.0/bridge", () => reply(200, bridgeObject(home)));
  app.get("/v1.0/lock", async (c) => reply(200, await Promise.all(visible(reader(c)).map(describe))));
  app.get("/v1.0/lock/:id", async (c) => {
    reader(c);
    return reply(200, await describe(lockAt(c)));
  });

  for (const verb of ["lock", "unlock", "pull"] as const) {
    app.post(`/v1.0/lock/:id/${verb}`, async (c) => {
      const served = lockAt(c);
      const order = verb === "unlock" ? { verb, mode: readMode(c.req.raw, c.var.body) } : { verb };
      await moves.ask(served, order, c.var.client, c.req.raw.signal);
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

import { type Context, Hono } from "hono";
import { bodyLimit } from "hono/body-limit";
import * as v from "valibot";
import { HomeError } from "../../home/mod.ts";
import { messageOf } from "../../internal/text.ts";
import type { Guard } from "./guard.ts";
import { ANONYMOUS, type Rule } from "./policy.ts";
import type { Sender } from "../access/proxies.ts";
import type { Scheme } from "../access/scheme.ts";
import type { Log } from "../core/log.ts";
import type { Arrival } from "../core/stall_detector.ts";
import { GatewayError } from "../errors.ts";
import { Problem, respond } from "./problem.ts";

const MAX_BODY_BYTES = 4096;
const ANYONE: readonly Scheme[] = [{ name: "anonymous", authenticate: () => ANONYMOUS }];

export interface AppOptions {
  readonly rules: readonly Rule[];
  readonly guard: Guard;
  /** Does its own authentication and errors. */
  readonly bridge: { fetch(request: Request, client: string | undefined): Promise<Response> };
  readonly arrival: () => Arrival;
  readonly senderOf: (context: Context) => Sender;
  readonly log: Log;
}

/** The only place where routes enter the router, and so none can go round the guard. */
export function createApp(options: AppOptions): Hono {
  const { rules, bridge, senderOf, log } = options;
  const app = new Hono();
  for (const rule of rules) {
    app.on(rule.route.method, rule.route.path.replace("{serial}", ":serial"), handlerFor(rule, options));
  }
  app.all("/v1.0/*", (c) => bridge.fetch(c.req.raw, senderOf(c).client));

  app.notFound((c) => {
    // Home Assistant's way round port 80. As a route, Hono would read ":80" as a parameter.
    if (/^\/:80\/v1\.0(?:\/|$)/.test(c.req.path)) return bridge.fetch(c.req.raw, senderOf(c).client);
    const path = c.req.path.replace(/^\/api\/locks\/[^/]+/, "/api/locks/{serial}");
    const allow = rules.filter(({ route }) => route.path === path).map(({ route }) => route.method).join(", ");
    if (allow) throw new Problem("method-not-allowed", `This path takes ${allow}.`, { Allow: allow });
    throw new Problem("not-found", "There is no such route. /openapi.json lists them.");
  });

  app.onError((error, c) => {
    const problem = problemOf(error);
    if (problem) return respond(problem.answer, problem.headers);
    log("error", "A request failed", { method: c.req.method, path: c.req.path, error: messageOf(error) });
    const isDisk = error instanceof HomeError && error.code === "storage" && c.req.method !== "GET";
    if (isDisk) return respond(new Problem("unavailable", "The gateway's disk is full or failing.").answer);
    return respond(new Problem("internal", "The gateway's log has the cause.").answer);
  });
  return app;
}

/** The errors whose message is for the caller. */
function problemOf(error: Error): Problem | undefined {
  if (error instanceof Problem) return error;
  if (!(error instanceof GatewayError || error instanceof HomeError)) return undefined;
  if (error.code === "exists") return new Problem("exists", error.message);
  return error.code === "invalid" ? new Problem("bad-request", error.message) : undefined;
}

function handlerFor({ route, schemes: access }: Rule, { guard, senderOf, arrival: arrivalNow }: AppOptions) {
  const { needs, orElse, move } = route;
  const open = access === "anonymous" && needs === undefined;
  const schemes = access === "anonymous" ? ANYONE : access;
  const hasSerial = route.path.includes("{serial}");
  return async (c: Context): Promise<Response> => {
    // It costs system calls, which a read need not pay.
    const arrival = move && arrivalNow();
    const [request, { client, url }] = [c.req.raw, senderOf(c)];
    const serial = hasSerial ? c.req.param("serial") : undefined;
    const attempt = { request, client, url, schemes, needs, orElse, serial, move };
    const identity = open ? ANONYMOUS : await guard.admit(attempt);
    const text = route.method === "GET" ? "" : await readBody(c);
    // The dispatcher does the same for a move, and goes on doing so while it waits.
    if (route.method !== "GET" && !move) guard.confirm(attempt, identity);
    return route.handle({
      request,
      identity,
      client,
      url,
      arrival,
      serial: serial ?? "",
      query: route.query && parse(route.query, c.req.query()),
      headers: route.headers && parse(route.headers, pick(request.headers, Object.keys(route.headers.entries))),
      body: route.body && parse(route.body, parseJson(text)),
    });
  };
}

const limitBody = bodyLimit({
  maxSize: MAX_BODY_BYTES,
  onError() {
    throw new Problem("too-large", `A body may have ${MAX_BODY_BYTES} bytes at most.`);
  },
});

async function readBody(c: Context): Promise<string> {
  let text = "";
  // Most moves have none, and need not wait for a stream to say so.
  if (c.req.header("content-length") === "0" && !c.req.header("transfer-encoding")) return text;
  try {
    await limitBody(c, async () => void (text = await c.req.text()));
  } catch (error) {
    throw error instanceof Problem ? error : new Problem("bad-request", "The body broke off.");
  }
  return text;
}

/** Whatever its content type, since `curl -d` calls JSON a form. */
function parseJson(text: string): unknown {
  try {
    return text.trim() === "" ? {} : JSON.parse(text);
  } catch {
    throw new Problem("bad-request", "The body must be empty or JSON.");
  }
}

function pick(headers: Headers, names: readonly string[]): Record<string, string | undefined> {
  return Object.fromEntries(names.map((name) => [name, headers.get(name) ?? undefined]));
}

function parse(schema: v.GenericSchema, input: unknown): unknown {
  const result = v.safeParse(schema, input);
  if (result.success) return result.output;
  const [issue] = result.issues;
  throw new Problem("bad-request", `${v.getDotPath(issue) ?? "That value"} ${issue.message}.`);
}

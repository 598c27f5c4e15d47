import type { Rule } from "../policy.ts";
import { pageResponse } from "../../page/page.ts";
import { json } from "../problem.ts";
import { Health } from "../schemas.ts";
import { type Route, route } from "../route.ts";

/** The routes that tell nothing of any lock. */
export function publicRoutes(rules: () => readonly Rule[]): Route[] {
  let document: object | undefined;
  return [
    route({
      method: "GET",
      path: "/",
      operationId: "getPage",
      summary: "The web page.",
      reply: { type: "text/html" },
      handle: pageResponse,
    }),
    route({
      method: "GET",
      path: "/healthz",
      operationId: "getHealth",
      summary: "Whether the gateway listens.",
      reply: { schema: Health },
      handle: () => json({ status: "ok" }),
    }),
    route({
      method: "GET",
      path: "/openapi.json",
      operationId: "getOpenApi",
      summary: "This document.",
      reply: {},
      handle: async () => json(document ??= (await import("../openapi.ts")).openApiDocument(rules())),
    }),
  ];
}

// OpenAPI 3.1.
import { type JsonSchema, toJsonSchema, toJsonSchemaDefs } from "@valibot/to-json-schema";
import * as v from "valibot";
import { VERSION } from "../../internal/version.ts";
import { HistoryRecord, Person } from "./people_schemas.ts";
import type { Rule } from "./policy.ts";
import type { Route } from "./route.ts";
import { Caller, GatewayEvent, HistoryEntry, ProblemDocument, Status } from "./schemas.ts";

const NAMED = { Status, Event: GatewayEvent, HistoryEntry, HistoryRecord, Caller, Person, Problem: ProblemDocument };

const CONVERSION = {
  target: "draft-2020-12",
  typeMode: "output",
  overrideRef: ({ referenceId }: { referenceId: string }) => `#/components/schemas/${referenceId}`,
} as const;

const SECURITY_SCHEMES: Readonly<Record<string, object>> = {
  token: { type: "http", scheme: "bearer", description: "From `latchkey token add`." },
  session: { type: "http", scheme: "bearer", description: "From `POST /api/session` or `POST /api/invitation`." },
  "invitation-link": { type: "http", scheme: "bearer", description: "What follows `#invite=` in a link." },
  basic: { type: "http", scheme: "basic", description: "From `latchkey user add`." },
  jwt: { type: "http", scheme: "bearer", bearerFormat: "JWT" },
  introspection: { type: "http", scheme: "bearer", description: "An access token from the gateway's OAuth issuer." },
};

export function openApiDocument(rules: readonly Rule[]): object {
  const paths: Record<string, Record<string, object>> = {};
  for (const rule of rules) (paths[rule.route.path] ??= {})[rule.route.method.toLowerCase()] = operation(rule);
  const names = rules.flatMap(({ schemes }) => schemes === "anonymous" ? [] : schemes.map(({ name }) => name));
  const pluggedIn = { type: "apiKey", in: "header", name: "Authorization", description: "This gateway's own check." };
  return {
    openapi: "3.1.0",
    info: { title: "Latchkey gateway", version: VERSION },
    servers: [{ url: "." }],
    paths,
    components: {
      schemas: toJsonSchemaDefs(NAMED, CONVERSION),
      securitySchemes: Object.fromEntries(names.map((name) => [name, SECURITY_SCHEMES[name] ?? pluggedIn])),
    },
  };
}

function operation({ route, schemes }: Rule): object {
  const { operationId, summary, path, needs, orElse, body, reply } = route;
  const enough = [needs, needs === "status" && "read", orElse].filter(Boolean).map((action) => [action]);
  const serial = { name: "serial", in: "path", required: true, schema: { type: "string" } };
  return {
    operationId,
    summary,
    security: schemes === "anonymous"
      ? []
      : schemes.flatMap(({ name }) => (needs ? enough : [[]]).map((actions) => ({ [name]: actions }))),
    parameters: [
      ...(path.includes("{serial}") ? [serial] : []),
      ...parameters("query", route.query),
      ...parameters("header", route.headers),
    ],
    requestBody: body && { required: !v.is(body, {}), content: content("application/json", body) },
    responses: {
      ...(reply
        ? { 200: { description: "Success.", content: content(reply.type ?? "application/json", reply.schema) } }
        : { 204: { description: "Success." } }),
      default: { description: "A problem.", content: content("application/problem+json", ProblemDocument) },
    },
  };
}

function parameters(place: string, fields: Route["query"]): object[] {
  const { properties = {}, required = [] } = fields ? convert(fields) : {};
  return Object.entries(properties)
    .map(([name, schema]) => ({ name, in: place, required: required.includes(name), schema }));
}

function content(type: string, schema: v.GenericSchema | undefined): object {
  return { [type]: schema ? { schema: convert(schema) } : {} };
}

function convert(schema: v.GenericSchema): JsonSchema {
  const { $schema: _dialect, $defs: _named, ...rest } = toJsonSchema(schema, { ...CONVERSION, definitions: NAMED });
  return rest;
}

import type * as v from "valibot";
import type { Move } from "../../lock/mod.ts";
import type { Action } from "../access/grant.ts";
import type { Identity } from "../access/scheme.ts";

/** Who may call: anyone, or whoever passes one of the named schemes. Anonymous callers can at most read. */
export type Access = "anonymous" | readonly string[];

type Fields = v.GenericSchema & { readonly entries: v.ObjectEntries };
type Parsed<S> = S extends v.GenericSchema ? v.InferOutput<S> : undefined;

/** A request that has passed the guard and the schemas. */
export interface Call<Query = unknown, Headers = unknown, Body = unknown> {
  readonly request: Request;
  readonly identity: Identity;
  /** The path's `{serial}`, which the identity's grant covers. Empty where the path has none. */
  readonly serial: string;
  readonly query: Query;
  readonly headers: Headers;
  readonly body: Body;
}

/** All there is to know of a route. The router and /openapi.json are both made from this. */
export interface Route<Q = Fields | undefined, H = Fields | undefined, B = v.GenericSchema | undefined> {
  readonly method: "GET" | "POST" | "DELETE";
  /** As OpenAPI writes it. */
  readonly path: string;
  readonly operationId: string;
  readonly summary: string;
  /** Overrides the group's. */
  readonly access?: Access;
  readonly needs?: Action;
  /** The move that it makes, under which a refusal enters the history. */
  readonly move?: Move;
  readonly query?: Q;
  readonly headers?: H;
  readonly body?: B;
  /** What a success holds: JSON unless `type` says otherwise. Left out, it is a 204. */
  readonly reply?: { readonly type?: string; readonly schema?: v.GenericSchema };
  handle(call: Call<Parsed<Q>, Parsed<H>, Parsed<B>>): Response | Promise<Response>;
}

/** Routes that share a default. With none, they take every scheme and are closed to everyone else. */
export interface Group {
  readonly name: string;
  readonly access?: Access;
  readonly routes: readonly Route[];
}

/** Declares a route, with its inputs' types inferred from its schemas. */
export function route<
  Q extends Fields | undefined = undefined,
  H extends Fields | undefined = undefined,
  B extends v.GenericSchema | undefined = undefined,
>(definition: Route<Q, H, B>): Route {
  return definition as unknown as Route;
}

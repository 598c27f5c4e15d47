import type * as v from "valibot";
import type { Move } from "../../lock/mod.ts";
import type { Action } from "../access/grant.ts";
import type { Identity } from "../access/scheme.ts";
import type { Arrival } from "../core/stall_detector.ts";

/** Who may call: anyone, or whoever passes one of the named schemes. Anonymous callers can at most read. */
export type Access = "anonymous" | readonly string[];

type Fields = v.GenericSchema & { readonly entries: v.ObjectEntries };
type Parsed<S> = S extends v.GenericSchema ? v.InferOutput<S> : undefined;

/** A request that has passed the guard and the schemas. */
export interface Call<Query = unknown, Headers = unknown, Body = unknown> {
  readonly request: Request;
  readonly identity: Identity;
  /** The peer's address, or behind a trusted proxy its client's. */
  readonly client: string | undefined;
  /** The URL that the client asked for, as far as that is known. */
  readonly url: string;
  /** For a route with a `move`: when the request came, before its credential was checked and its body read. */
  readonly arrival: Arrival | undefined;
  /** The path's `{serial}`, or empty. Except for a move, the identity's grant is known to cover it. */
  readonly serial: string;
  readonly query: Query;
  readonly headers: Headers;
  readonly body: Body;
}

/** All there is to know of a route. The router and /openapi.json are both made from this. */
export interface Route<Q = Fields | undefined, H = Fields | undefined, B = v.GenericSchema | undefined> {
  readonly method: "GET" | "POST" | "PUT" | "PATCH" | "DELETE";
  /** As OpenAPI writes it. */
  readonly path: string;
  readonly operationId: string;
  readonly summary: string;
  /** Overrides the group's. */
  readonly access?: Access;
  readonly needs?: Action;
  /** Another action that will do. */
  readonly orElse?: Action;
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

import { GatewayError } from "../errors.ts";
import type { Access, Group, Route } from "./route.ts";
import type { Identity, Scheme } from "../access/scheme.ts";

export const ANONYMOUS: Identity = { name: "anonymous", grant: { actions: ["read"] } };

/** A route with its access settled. */
export interface Rule {
  readonly route: Route;
  readonly schemes: readonly Scheme[] | "anonymous";
}

/**
 * Settles who may call each route. The first of these wins: the override for the route, the route's own access, the
 * override for its group, the group's own, and lastly every scheme.
 */
export function rulesFor(
  groups: readonly Group[],
  schemes: readonly Scheme[],
  overrides: Readonly<Record<string, Access>> = {},
): Rule[] {
  const names = schemes.map(({ name }) => name);
  const twice = names.find((name, index) => names.indexOf(name) !== index);
  if (twice !== undefined) throw new GatewayError("invalid", `Two schemes are named "${twice}". Rename yours.`);
  expectAmong(Object.keys(overrides), groups.flatMap(({ name, routes }) => [name, ...routes.map(keyOf)]));

  const usual = schemes.filter(({ onlyWhereNamed }) => !onlyWhereNamed).map(({ name }) => name);

  return groups.flatMap((group) =>
    group.routes.map((route): Rule => {
      const inherited = overrides[group.name] ?? group.access ?? usual;
      // Opening a group never opens the managing of people.
      const fallback = inherited === "anonymous" && route.needs === "admin" ? usual : inherited;
      const access = overrides[keyOf(route)] ?? route.access ?? fallback;
      if (access !== "anonymous") {
        expectAmong(access, names);
        return { route, schemes: schemes.filter(({ name }) => access.includes(name)) };
      }
      if (route.method === "GET") return { route, schemes: "anonymous" };
      throw new GatewayError("invalid", `${keyOf(route)} cannot be anonymous. Open the GET routes one by one.`);
    })
  );
}

function keyOf({ method, path }: Route): string {
  return `${method} ${path}`;
}

function expectAmong(given: readonly string[], known: readonly string[]): void {
  const stray = given.find((name) => !known.includes(name));
  if (stray === undefined) return;
  throw new GatewayError("invalid", `\`access\` names "${stray}", which is none of: ${known.join(", ")}.`);
}

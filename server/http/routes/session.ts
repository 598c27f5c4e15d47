import type { Home } from "../../../home/mod.ts";
import type { Sessions } from "../../access/sessions.ts";
import { Uses } from "../../access/usage.ts";
import { json, noContent, Problem } from "../problem.ts";
import { rightsOf } from "../rights.ts";
import { Caller, NewSession } from "../schemas.ts";
import { type Route, route } from "../route.ts";

export function sessionRoutes(home: Home, sessions: Sessions): Route[] {
  const uses = new Uses(home);
  return [
    route({
      method: "GET",
      path: "/api/session",
      operationId: "getCaller",
      summary:
        "Who the credential is, and what it may do. Its start, hours, uses and `access` come only if one applies.",
      reply: { schema: Caller },
      handle({ identity }) {
        const { actions, locks, expiresAt, ...limits } = rightsOf(identity.grant, uses.left(identity), home);
        const isLimited = (limits.startsAt ?? limits.hours ?? limits.usesLeft ?? limits.access.refusal) !== null;
        return json({ name: identity.name, actions, locks, expiresAt, ...isLimited && limits });
      },
    }),
    route({
      method: "POST",
      path: "/api/session",
      operationId: "signIn",
      summary: "Trades a user's password for a Bearer token that lasts 30 days.",
      access: ["basic"],
      reply: { schema: NewSession },
      handle({ identity }) {
        const token = sessions.begin(identity);
        if (token === undefined) throw new Problem("forbidden", "Only a user's password begins a session.");
        return json({ token });
      },
    }),
    route({
      method: "DELETE",
      path: "/api/session",
      operationId: "signOut",
      summary: "Ends the session. A guest then needs a new link.",
      access: ["session"],
      handle({ request, client }) {
        sessions.end(request, client);
        return noContent();
      },
    }),
  ];
}

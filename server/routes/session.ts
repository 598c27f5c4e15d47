import type { Sessions } from "../access/sessions.ts";
import { json, Problem } from "../problem.ts";
import { Caller, NewSession } from "../schemas.ts";
import { type Route, route } from "./route.ts";

export function sessionRoutes(sessions: Sessions): Route[] {
  return [
    route({
      method: "GET",
      path: "/api/session",
      operationId: "getCaller",
      summary: "Who the credential is, and what it may do.",
      reply: { schema: Caller },
      handle: ({ identity: { name, grant: { actions, locks = null, expiresAt } } }) =>
        json({ name, actions, locks, expiresAt: expiresAt === undefined ? null : new Date(expiresAt).toISOString() }),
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
      summary: "Ends the session.",
      access: ["session"],
      handle({ request }) {
        sessions.end(request);
        return new Response(null, { status: 204 });
      },
    }),
  ];
}

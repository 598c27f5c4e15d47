// The guest's side of an invitation. The link's secret is the credential.
import type { Home } from "../../../home/mod.ts";
import { isoOrNull } from "../../../internal/time_zone.ts";
import { recordChange } from "../../access/changes.ts";
import { covers } from "../../access/grant.ts";
import { type Guests, INVITATION_SCHEME } from "../../access/guests.ts";
import { Uses } from "../../access/usage.ts";
import type { Fleet } from "../../core/fleet.ts";
import { Preview } from "../people_schemas.ts";
import { json, LINK_IS_GONE, Problem } from "../problem.ts";
import { rightsOf } from "../rights.ts";
import { type Route, route } from "../route.ts";
import { NewSession } from "../schemas.ts";

export function invitationRoutes(home: Home, fleet: Fleet, guests: Guests): Route[] {
  const uses = new Uses(home);
  return [
    route({
      method: "GET",
      path: "/api/invitation",
      operationId: "previewInvitation",
      summary: "What an invitation offers. It spends nothing.",
      access: [INVITATION_SCHEME],
      reply: { schema: Preview },
      handle({ identity }) {
        const { name, id = "", grant } = identity;
        return json({
          name: name.replace("guest:", ""),
          doors: fleet.list().filter(({ enrolled }) => covers(grant, enrolled.serial)).map((lock) =>
            lock.enrolled.name
          ),
          linkExpiresAt: isoOrNull(guests.openLink(id)?.expiresAt),
          ...rightsOf(grant, uses.left(identity), home),
        });
      },
    }),
    route({
      method: "POST",
      path: "/api/invitation",
      operationId: "acceptInvitation",
      summary: "Trades the link's secret, once, for a Bearer token that lasts as long as the guest's access.",
      access: [INVITATION_SCHEME],
      reply: { schema: NewSession },
      handle({ identity, request, client }) {
        const token = guests.accept(identity, request);
        if (token === undefined) throw new Problem("unauthorized", LINK_IS_GONE);
        recordChange(home, { by: identity.name, client }, "accept", identity.name);
        return json({ token });
      },
    }),
  ];
}

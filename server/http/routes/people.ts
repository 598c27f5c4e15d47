// Managing people. An administrator sees those whose locks are all their own, and grants no more than they have.
import * as v from "valibot";
import type { Home } from "../../../home/mod.ts";
import { isoOrNull } from "../../../internal/time_zone.ts";
import { grantBeyond, hasLocksOf, reachBeyond } from "../../access/delegation.ts";
import { checkedZone, type Grant, withChanges } from "../../access/grant.ts";
import { nameKey } from "../../access/names.ts";
import { type Invitation, type LinkOptions, managePeople, type People, type Person } from "../../access/people.ts";
import * as schemas from "../people_schemas.ts";
import { json, noContent, Problem } from "../problem.ts";
import { changesIn, rightsOf, timeIn } from "../rights.ts";
import { type Call, type Route, route } from "../route.ts";

export function peopleRoutes(home: Home): Route[] {
  const peopleFor = ({ identity, client }: Call): People => managePeople(home, { by: identity.name, client });
  const visible = (call: Call): Person[] =>
    peopleFor(call).list().filter(({ grant }) => hasLocksOf(call.identity.grant, grant));

  /** The person that a call is about, if the caller may manage them. */
  function subjectOf(call: Call<{ id: string }>): Person {
    const person = visible(call).find(({ id }) => nameKey(id) === nameKey(call.query.id));
    if (!person) throw new Problem("not-found", "There is no such person. /api/people lists them.");
    forbidIf(reachBeyond(call.identity.grant, person.grant));
    return person;
  }

  /** The rights come first, so that the answer does not tell which other locks exist. */
  function checkGrantable({ identity }: Call, grant: Grant, named: schemas.RightsBody["locks"]): void {
    forbidIf(grantBeyond(identity.grant, grant));
    const enrolled = home.locks().map(({ serial }) => serial);
    if (named?.some((serial) => !enrolled.includes(serial))) {
      throw new Problem("bad-request", "locks has a serial of no enrolled lock. /api/locks lists them.");
    }
  }

  function linkOptions(
    { body, url: asked }: Call<unknown, unknown, schemas.LinkBody>,
    timeZone: string | undefined,
  ): LinkOptions {
    const context = { now: home.clock.now(), timeZone: checkedZone(timeZone), edge: "end" } as const;
    const url = body.url ?? new URL("/", asked).href;
    return { url, expiresAt: timeIn("linkExpiresAt", body.linkExpiresAt, context) };
  }

  function shown({ identity }: Call, { grant, createdAt, lastUsedAt, linkExpiresAt, ...person }: Person): object {
    return {
      ...person,
      createdAt: isoOrNull(createdAt),
      lastUsedAt: isoOrNull(lastUsedAt),
      linkExpiresAt: isoOrNull(linkExpiresAt),
      manageable: reachBeyond(identity.grant, grant) === undefined,
      ...rightsOf(grant, grant.uses, home),
    };
  }

  async function invitationReply(call: Call, { link, person }: Invitation): Promise<Response> {
    const { renderSVG } = await import("uqr");
    const qr = `data:image/svg+xml;base64,${btoa(renderSVG(link, { ecc: "M", border: 4 }))}`;
    return json({ link, qr, linkExpiresAt: isoOrNull(person.linkExpiresAt), person: shown(call, person) });
  }

  return [
    route({
      method: "GET",
      path: "/api/people",
      operationId: "listPeople",
      summary: "The guests, users and tokens, with their rights and last use.",
      needs: "admin",
      reply: { schema: v.array(schemas.Person) },
      handle: (call) => json(visible(call).map((person) => shown(call, person))),
    }),
    route({
      method: "POST",
      path: "/api/invitations",
      operationId: "invite",
      summary: "Invites a guest. Default: `status`, `lock` and `unlock`, within the caller's own locks, end and hours.",
      needs: "admin",
      body: schemas.InvitationBody,
      reply: { schema: schemas.Invitation },
      handle(call) {
        const { body, identity: { grant: { locks, expiresAt, hours, timeZone } } } = call;
        const defaults: Grant = { actions: ["status", "lock", "unlock"], locks, expiresAt, hours, timeZone };
        const changes = changesIn(body, defaults, home);
        const keepsOwnHours = hours !== undefined && body.hours === undefined;
        const grant = withChanges(defaults, keepsOwnHours ? { ...changes, timeZone } : changes);
        checkGrantable(call, grant, body.locks);
        return invitationReply(call, peopleFor(call).invite(body.name, grant, linkOptions(call, body.timeZone)));
      },
    }),
    route({
      method: "POST",
      path: "/api/people/invitation",
      operationId: "renewLink",
      summary: "Gives a guest a new link. Accepting it signs out the phone that was used before.",
      needs: "admin",
      query: schemas.PersonQuery,
      body: schemas.LinkBody,
      reply: { schema: schemas.Invitation },
      handle(call) {
        const { id, grant } = subjectOf(call);
        // Whoever holds the link gets the guest's rights, so it is a grant like any other.
        forbidIf(grantBeyond(call.identity.grant, grant));
        return invitationReply(call, peopleFor(call).renewLink(id, linkOptions(call, grant.timeZone)));
      },
    }),
    route({
      method: "PATCH",
      path: "/api/people",
      operationId: "changePerson",
      summary: "Changes someone's rights. What is left out stays, and null lifts a limit.",
      needs: "admin",
      query: schemas.PersonQuery,
      body: schemas.RightsBody,
      reply: { schema: schemas.Person },
      handle(call) {
        const { id, grant } = subjectOf(call);
        const changes = changesIn(call.body, grant, home);
        checkGrantable(call, withChanges(grant, changes), call.body.locks);
        return json(shown(call, peopleFor(call).change(id, changes)));
      },
    }),
    route({
      method: "POST",
      path: "/api/people/sign-out",
      operationId: "signOutPerson",
      summary: "Ends a user's sessions, or a guest's phone and link.",
      needs: "admin",
      query: schemas.PersonQuery,
      handle(call) {
        peopleFor(call).signOut(subjectOf(call).id);
        return noContent();
      },
    }),
    route({
      method: "DELETE",
      path: "/api/people",
      operationId: "revokePerson",
      summary: "Removes someone at once.",
      needs: "admin",
      query: schemas.PersonQuery,
      handle(call) {
        peopleFor(call).revoke(subjectOf(call).id);
        return noContent();
      },
    }),
  ];
}

function forbidIf(excess: string | undefined): void {
  if (excess) throw new Problem("forbidden", `Nobody can grant or manage more than they have. ${excess}`);
}

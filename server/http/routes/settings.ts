// What an administrator sets about the history: how long it is kept, and the names in it.
import * as v from "valibot";
import type { Home } from "../../../home/mod.ts";
import { recordChange } from "../../access/changes.ts";
import { managePeople } from "../../access/people.ts";
import type { Identity } from "../../access/scheme.ts";
import type { Fleet } from "../../core/fleet.ts";
import { Name, NameBody, Settings } from "../people_schemas.ts";
import { json, noContent, Problem } from "../problem.ts";
import { type Route, route } from "../route.ts";
import { servedLock } from "./locks.ts";

export function settingsRoutes(home: Home, fleet: Fleet): Route[] {
  const settings = () => json({ historyDays: home.history.keptDays });

  return [
    route({
      method: "GET",
      path: "/api/settings",
      operationId: "getSettings",
      summary: "How long the history is kept.",
      needs: "admin",
      reply: { schema: Settings },
      handle: settings,
    }),
    route({
      method: "PATCH",
      path: "/api/settings",
      operationId: "changeSettings",
      summary: "Sets how long the history is kept, and erases what is older.",
      needs: "admin",
      body: Settings,
      reply: { schema: Settings },
      handle({ identity, client, body }) {
        needEveryLock(identity);
        managePeople(home, { by: identity.name, client }).keepHistory(body.historyDays);
        return settings();
      },
    }),
    route({
      method: "GET",
      path: "/api/locks/{serial}/names",
      operationId: "listNames",
      summary: "The names of a lock's users, PINs and fingerprints, and the numbers lately used without one.",
      needs: "admin",
      reply: { schema: v.array(Name) },
      handle({ serial }) {
        servedLock(fleet, serial);
        return json(home.names.list(serial));
      },
    }),
    route({
      method: "PUT",
      path: "/api/locks/{serial}/names",
      operationId: "setName",
      summary: "Gives or corrects a name. A user's is for all locks.",
      needs: "admin",
      body: NameBody,
      handle({ identity, client, serial, body: { kind, id, name } }) {
        const door = servedLock(fleet, serial).enrolled.name;
        const detail = `${kind} ${id} at ${door}: ${name?.trim() ?? "no given name"}`;
        if (kind === "user") needEveryLock(identity);
        home.names.set(serial, { kind, id }, name);
        recordChange(home, { by: identity.name, client }, "name", null, detail);
        return noContent();
      },
    }),
  ];
}

function needEveryLock({ grant }: Identity): void {
  if (grant.locks) throw new Problem("forbidden", "This holds for every lock, and the credential is only for some.");
}

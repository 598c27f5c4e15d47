import * as v from "valibot";
import type { History } from "../../home/mod.ts";
import type { Move } from "../../lock/mod.ts";
import { actionFor } from "../access/grant.ts";
import type { Fleet, Served } from "../fleet.ts";
import type { Idempotency } from "../idempotency.ts";
import type { Moves } from "../moves.ts";
import { json, Problem, respond } from "../problem.ts";
import { HistoryEntry, HistoryQuery, MoveBody, MoveHeaders, Status } from "../schemas.ts";
import type { Statuses } from "../statuses.ts";
import { type Route, route } from "./route.ts";

const MOVES: readonly (readonly [Move, summary: string])[] = [
  ["lock", "Throws the bolt."],
  ["unlock", "Draws the bolt, and never pulls the latch."],
  ["open", "Unlocks, and pulls the latch once."],
  ["pull", "Pulls the latch of an unlocked door once."],
];

interface Parts {
  readonly fleet: Fleet;
  readonly statuses: Statuses;
  readonly history: History;
  readonly moves: Moves;
  readonly idempotency: Idempotency;
}

export function lockRoutes({ fleet, statuses, history, moves, idempotency }: Parts): Route[] {
  function find(serial: string): Served {
    const served = fleet.get(serial);
    if (served) return served;
    const refusal = fleet.refusal(serial);
    if (refusal !== undefined) throw new Problem("not-served", refusal);
    throw new Problem("not-found", "No lock with that serial is served here. /api/locks lists those that are.");
  }

  return [
    route({
      method: "GET",
      path: "/api/locks",
      operationId: "listLocks",
      summary: "The status of each lock, from memory.",
      needs: "read",
      reply: { schema: v.array(Status) },
      handle: ({ identity }) => json(statuses.visible(identity.grant)),
    }),
    route({
      method: "GET",
      path: "/api/locks/{serial}",
      operationId: "getLock",
      summary: "The status of one lock, from memory.",
      needs: "read",
      reply: { schema: Status },
      handle: ({ serial }) => json(statuses.of(find(serial))),
    }),
    route({
      method: "GET",
      path: "/api/locks/{serial}/history",
      operationId: "getHistory",
      summary: "Who did what, newest first.",
      needs: "read",
      query: HistoryQuery,
      reply: { schema: v.array(HistoryEntry) },
      handle: ({ serial, query }) => json(history.list(find(serial).enrolled.serial, query)),
    }),
    ...MOVES.map(([move, summary]) =>
      route({
        method: "POST",
        path: `/api/locks/{serial}/${move}`,
        operationId: move,
        summary: `${summary} Answers with the final status.`,
        needs: actionFor(move),
        move,
        headers: MoveHeaders,
        body: MoveBody,
        reply: { schema: Status },
        async handle({ request: { signal }, identity, serial, headers, body: { timeoutMs } }) {
          const start = () => moves.start({ served: find(serial), move, identity, timeoutMs }, signal);
          const key = headers["Idempotency-Key"];
          if (key === undefined) return respond(await start().join(signal));
          const fingerprint = JSON.stringify([serial, move, timeoutMs]);
          const { answer, replayed } = await idempotency.once({ key, identity, fingerprint, signal }, start);
          return respond(answer, replayed ? { "Idempotent-Replayed": "true" } : undefined);
        },
      })
    ),
  ];
}

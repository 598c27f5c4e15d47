import * as v from "valibot";
import type { Move } from "../../../lock/mod.ts";
import type { Dispatcher } from "../../core/dispatcher.ts";
import type { Fleet, ServedLock } from "../../core/fleet.ts";
import { failed } from "../../core/order.ts";
import { COMMANDS } from "../../core/plan.ts";
import { json, Problem, respond } from "../problem.ts";
import { MoveBody, MoveHeaders, Status } from "../schemas.ts";
import type { Statuses } from "../../core/statuses.ts";
import { type Route, route } from "../route.ts";

const MOVES: readonly (readonly [Move, summary: string])[] = [
  ["lock", "Throws the bolt."],
  ["unlock", "Draws the bolt, and never pulls the latch."],
  ["open", "Unlocks, and pulls the latch once."],
  ["pull", "Pulls the latch of an unlocked door once."],
];

interface Parts {
  readonly fleet: Fleet;
  readonly statuses: Statuses;
  readonly dispatcher: Dispatcher;
}

/** Throws the problem if the lock is not served. */
export function servedLock(fleet: Fleet, serial: string): ServedLock {
  const served = fleet.get(serial);
  if (served) return served;
  throw Problem.from(fleet.whyMissing(serial));
}

export function lockRoutes({ fleet, statuses, dispatcher }: Parts): Route[] {
  return [
    route({
      method: "GET",
      path: "/api/locks",
      operationId: "listLocks",
      summary: "The status of each lock, from memory.",
      needs: "status",
      reply: { schema: v.array(Status) },
      handle: ({ identity }) => json(statuses.visible(identity.grant)),
    }),
    route({
      method: "GET",
      path: "/api/locks/{serial}",
      operationId: "getLock",
      summary: "The status of one lock, from memory.",
      needs: "status",
      reply: { schema: Status },
      handle: ({ serial }) => json(statuses.of(servedLock(fleet, serial))),
    }),
    ...MOVES.map(([move, summary]) =>
      route({
        method: "POST",
        path: `/api/locks/{serial}/${move}`,
        operationId: move,
        summary: `${summary} Answers with the final status.`,
        needs: COMMANDS[move].needsOneOf[0],
        move,
        headers: MoveHeaders,
        body: MoveBody,
        reply: { schema: Status },
        async handle({ request, identity: caller, client, arrival, serial, headers, body: { timeoutMs } }) {
          const key = headers["Idempotency-Key"];
          const { outcome, replayed } = await dispatcher.dispatch({
            serial,
            command: move,
            caller,
            client,
            arrival: arrival!,
            timeoutMs,
            hungUp: request.signal,
            retries: key === undefined ? undefined : { key, fingerprint: JSON.stringify([serial, move, timeoutMs]) },
          });
          const replay = replayed ? { "Idempotent-Replayed": "true" } : undefined;
          if (!failed(outcome)) return respond({ status: 200, body: outcome.status }, replay);
          const problem = Problem.from(outcome);
          return respond(problem.answer, { ...problem.headers, ...replay });
        },
      })
    ),
  ];
}

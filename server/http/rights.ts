// A grant as the API shows it, and as it takes it.
import type { Home } from "../../home/mod.ts";
import { isoOrNull } from "../../internal/time_zone.ts";
import { parseTime, TIME_FORMS, type TimeContext } from "../../internal/typed_time.ts";
import { checkedZone, type Grant, type GrantChanges, hasExpired, KNOWN_ACTIONS } from "../access/grant.ts";
import { momentOn, standingOf } from "../access/standing.ts";
import type { RightsBody } from "./people_schemas.ts";
import { Problem } from "./problem.ts";
import type { Rights } from "./schemas.ts";

/** `usesLeft` is undefined where there is no limit. */
export function rightsOf(grant: Grant, usesLeft: number | undefined, { clock }: Home): Rights {
  const standing = hasExpired(grant, clock)
    ? { refusal: "expired" as const, message: "This access has ended.", nextAt: undefined }
    : standingOf(grant, momentOn(clock), usesLeft);
  return {
    actions: [...grant.actions],
    locks: grant.locks ? [...grant.locks] : null,
    startsAt: isoOrNull(grant.startsAt),
    expiresAt: isoOrNull(grant.expiresAt),
    hours: grant.hours ?? null,
    timeZone: grant.timeZone ?? null,
    usesLeft: usesLeft ?? null,
    access: standing.refusal === null
      ? { refusal: null, message: null, nextAt: null, until: isoOrNull(standing.until) }
      : { refusal: standing.refusal, message: standing.message, nextAt: isoOrNull(standing.nextAt), until: null },
  };
}

/** What a body changes in a grant. Its times are read in its own zone, or else in the grant's. */
export function changesIn(body: RightsBody, grant: Grant, { clock }: Home): GrantChanges {
  const context = { now: clock.now(), timeZone: checkedZone(body.timeZone ?? grant.timeZone) };
  const expiresAt = timeIn("expiresAt", body.expiresAt, { ...context, edge: "end" });
  if (typeof expiresAt === "number" && expiresAt <= context.now) {
    throw new Problem("bad-request", "expiresAt has passed. Give a time in the future.");
  }
  return {
    actions: body.actions && KNOWN_ACTIONS.filter((action) => body.actions?.includes(action)),
    locks: body.locks && [...new Set(body.locks)],
    startsAt: timeIn("startsAt", body.startsAt, { ...context, edge: "start" }),
    expiresAt,
    hours: body.hours,
    timeZone: context.timeZone,
    uses: body.uses,
  };
}

export function timeIn<Absent extends null | undefined>(
  member: string,
  text: string | Absent,
  context: TimeContext,
): number | Absent {
  const at = typeof text === "string" ? parseTime(text, context) : text;
  if (at === undefined && text !== undefined) throw new Problem("bad-request", `${member} takes ${TIME_FORMS}.`);
  return at as number | Absent;
}

// Nobody can grant more than they have. Pure: two grants in, the first excess out, as a sentence.
import { machineZone } from "../../internal/time_zone.ts";
import { allows, type Grant } from "./grant.ts";
import { WeeklyHours } from "./hours.ts";

/** Whether every lock of `other` is one of `own`. An administrator is not even shown anyone else. */
export function hasLocksOf(own: Grant, other: Grant): boolean {
  return own.locks === undefined || (other.locks?.every((serial) => own.locks?.includes(serial)) ?? false);
}

/** What `other` reaches that `own` does not. It bars changing, revoking and signing out. */
export function reachBeyond(own: Grant, other: Grant): string | undefined {
  const action = other.actions.find((action) => !allows(own, action));
  if (action) return `You do not have the action "${action}" yourself.`;
  return hasLocksOf(own, other) ? undefined : "You are not allowed all of those locks yourself.";
}

/** As `reachBeyond`, and also in time and uses. It bars granting. An administrator's own start has passed. */
export function grantBeyond(own: Grant, other: Grant): string | undefined {
  const reach = reachBeyond(own, other);
  if (reach) return reach;
  if ((other.expiresAt ?? Infinity) > (own.expiresAt ?? Infinity)) return "That would outlast your own access.";
  const [ownHours, otherHours] = [own, other].map(({ hours, timeZone = machineZone() }) =>
    hours === undefined ? undefined : new WeeklyHours(hours, timeZone)
  );
  if (ownHours && !otherHours?.isWithin(ownHours)) {
    return `Give hours within your own, which are ${own.hours} in ${own.timeZone ?? machineZone()}.`;
  }
  // Each invitation would be a fresh supply.
  const opens = allows(other, "unlock") || allows(other, "open");
  return own.uses !== undefined && opens ? "Your own uses are counted, so you cannot let others open." : undefined;
}

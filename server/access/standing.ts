// Whether a grant admits its holder now, and if not, when it next will. Pure: facts in, standing out.
import type { Clock } from "../../home/mod.ts";
import { machineZone } from "../../internal/time_zone.ts";
import type { Grant } from "./grant.ts";
import { WeeklyHours } from "./hours.ts";

export const LIMIT_CODES = ["not-started", "outside-hours", "used-up", "clock-untrusted"] as const;
export type LimitCode = typeof LIMIT_CODES[number];

export interface Moment {
  readonly now: number;
  readonly clockIsTrusted: boolean;
}

export type Standing =
  /** `until` is the end of the present stretch, or Infinity. */
  | { readonly refusal: null; readonly until: number }
  | { readonly refusal: LimitCode; readonly message: string; readonly nextAt?: number };

export function momentOn(clock: Clock): Moment {
  return { now: clock.now(), clockIsTrusted: clock.doubt()?.corrected ?? true };
}

export function dependsOnClock({ startsAt, expiresAt, hours }: Grant): boolean {
  return (startsAt ?? expiresAt ?? hours) !== undefined;
}

/** `usesLeft` is given for what would cost a use. Expiry is not judged here: it ends the credential itself. */
export function standingOf(grant: Grant, { now, clockIsTrusted }: Moment, usesLeft = Infinity): Standing {
  if (dependsOnClock(grant) && !clockIsTrusted) {
    const message = "Your access depends on the time, and the gateway's clock is wrong. Ask the owner to set it.";
    return { refusal: "clock-untrusted", message };
  }
  const { startsAt = -Infinity, expiresAt = Infinity, timeZone = machineZone() } = grant;
  const hours = grant.hours === undefined ? undefined : new WeeklyHours(grant.hours, timeZone);
  const earliest = Math.max(now, startsAt);
  const nextAt = !hours || hours.isOpenAt(earliest) ? earliest : hours.nextChange(earliest);
  const usedUp = "You have no uses left. Ask the owner for more.";
  if (nextAt === now) {
    if (usesLeft <= 0) return { refusal: "used-up", message: usedUp };
    return { refusal: null, until: Math.min(expiresAt, hours?.nextChange(now) ?? Infinity) };
  }

  const [refusal, cause] = now < startsAt
    ? ["not-started", "Your access has not begun."] as const
    : ["outside-hours", "This is outside your hours."] as const;
  if (usesLeft <= 0) return { refusal, message: `${cause} ${usedUp}` };
  if (nextAt >= expiresAt) return { refusal, message: `${cause} Your access ends before your hours come again.` };
  return { refusal, message: `${cause} You may next come on ${inWords(nextAt, timeZone)}.`, nextAt };
}

/** As `Tuesday 22 December 2026 at 09:00 (Europe/Warsaw)`. */
function inWords(instant: number, timeZone: string): string {
  const part = (options: Intl.DateTimeFormatOptions) =>
    new Date(instant).toLocaleString("en-GB", { timeZone, ...options });
  return `${part({ weekday: "long" })} ${part({ dateStyle: "long" })} at ${part({ timeStyle: "short" })} (${timeZone})`;
}

// The cloud has no list of fingerprints, and none of PINs without a Bridge. The lock gives a number and the cloud's
// activity a name, and only the time ties the two together.
import type { Activity } from "../../cloud/mod.ts";
import { USE_MS } from "./timeline.ts";

/** How far apart the lock's event and the cloud's entry may be. */
export const MATCH_MS = 3000;

/** Tedee's event numbers for a PIN and for a finger that opened or locked. */
const EVENTS = { pin: [61, 63, 64, 65, 68, 76], keypad: [77, 78, 79, 80, 81] };

/** One event in which a lock named a PIN or a finger. */
export interface Use {
  readonly serial: string;
  readonly kind: keyof typeof EVENTS;
  readonly id: number;
  readonly at: number;
}

/** The name behind a use, if there is exactly one near it and no other number that it could belong to. */
export function matchName(use: Use, uses: readonly Use[], activity: readonly Activity[]): string | null {
  const ofKind = uses.filter(({ kind }) => kind === use.kind);
  const burst = ofKind.filter(({ id, at }) => id === use.id && Math.abs(at - use.at) <= USE_MS);
  const isNear = (time: number, ms: number) => burst.some(({ at }) => Math.abs(at - time) <= ms);
  if (ofKind.some(({ id, at }) => id !== use.id && isNear(at, 2 * MATCH_MS))) return null;
  const entries = activity.filter(({ event }) => EVENTS[use.kind].includes(event ?? NaN));
  const [name = null, ...others] = new Set(
    entries.filter(({ date }) => isNear(date.getTime(), MATCH_MS)).map(({ pinAlias }) => pinAlias),
  );
  return others.length === 0 ? name : null;
}

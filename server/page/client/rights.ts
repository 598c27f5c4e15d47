// What someone's rights come to. The gateway enforces them; the page only offers what would be allowed.
import type { Action, Move, Rights } from "./types.ts";
import { BROWSER_ZONE, count, dateAndTime, list } from "./words.ts";

export const MOVES: readonly Move[] = ["lock", "unlock", "open"];

export function has({ actions }: Rights, action: Action): boolean {
  return actions.includes(action) || (action === "status" && actions.includes("read"));
}

/** Locking costs no use, so it outlasts them. */
export function admitsNow({ access }: Rights, move: Move): boolean {
  return !access?.refusal || (access.refusal === "used-up" && move === "lock");
}

/** As "lock, unlock and manage people". */
export function actionsInWords(rights: Rights): string {
  const words: string[] = MOVES.filter((move) => has(rights, move));
  if (has(rights, "read")) words.push("see the history");
  if (has(rights, "admin")) words.push("manage people");
  return words.length > 0 ? list(words) : "see whether it is locked";
}

/** The limits that there are, as terms with their values. */
export function limitsInWords({ startsAt, expiresAt, hours, timeZone, usesLeft }: Rights): [string, string][] {
  const limits: [string, string][] = [];
  // Dates are in the browser's zone, which needs saying beside hours that are in another.
  const zone = hours && timeZone !== BROWSER_ZONE ? ` (${BROWSER_ZONE})` : "";
  if (hours) limits.push(["Hours", `${hours} (${timeZone})`]);
  if (startsAt && Date.parse(startsAt) > Date.now()) limits.push(["From", dateAndTime(startsAt) + zone]);
  if (expiresAt) limits.push(["Until", dateAndTime(expiresAt) + zone]);
  if (typeof usesLeft === "number") limits.push(["Uses", `${count(usesLeft, "use")} left`]);
  return limits;
}

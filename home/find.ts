import { printable } from "../internal/text.ts";
import { parseSerial } from "../lock/mod.ts";
import { HomeError } from "./errors.ts";

const MAX_LISTED = 20;

const plain = (name: string): string => name.normalize("NFKC").trim().replace(/\s+/g, " ").toUpperCase();

/**
 * The one lock with this name (in any case), serial (with or without the dash) or id, or the only lock when there is
 * no query. It never guesses: a query that fits two locks, or none, is an error that lists the choices.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { findLock } from "@latchkey/tedee/home";
 *
 * const locks = [{ id: 7, name: "Front door", serial: "24310217-004711" }];
 * assert.equal(findLock(locks, "FRONT DOOR").id, 7);
 * assert.throws(() => findLock(locks, "Front"), { code: "no-such-lock" });
 * ```
 */
export function findLock<T extends { readonly id: number; readonly name: string; readonly serial: string }>(
  locks: readonly T[],
  query?: string,
): T {
  const serial = parseSerial(query ?? "");
  const bySerial = locks.filter((lock) => lock.serial === serial);
  const name = plain(query ?? "");
  const fits = query === undefined
    ? locks
    : bySerial.length > 0
    ? bySerial
    : locks.filter((lock) => name !== "" && (plain(lock.name) === name || String(lock.id) === name));
  if (fits.length === 1) return fits[0]!;

  const problem = query === undefined
    ? "Say which lock"
    : `${fits.length === 0 ? "No lock" : "More than one lock"} goes by "${printable(query.slice(0, 100))}"`;
  const choices = fits.length > 0 ? fits : locks;
  const listed = choices.slice(0, MAX_LISTED).map(({ name, serial }) => `"${printable(name)}" (${serial})`);
  if (choices.length > MAX_LISTED) listed.push(`and ${choices.length - MAX_LISTED} more`);
  throw new HomeError("no-such-lock", `${problem}. The choices are: ${listed.join(", ") || "none"}.`);
}

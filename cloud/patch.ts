// The API replaces a share, a PIN or a key whole, so a field that is left out is a limit that is lifted. A patch
// therefore starts from the record as the cloud sent it, not from what the lenient readers made of it.
import * as v from "valibot";
import { invalid } from "./check.ts";
import { CloudError } from "./errors.ts";
import type { Schema } from "./fields.ts";

/** A record exactly as the cloud sent it. */
export type RawRecord = Readonly<Record<string, unknown>>;

export const rawRecord: Schema<RawRecord> = v.looseObject({});

/** The changes that were given. `undefined` leaves a field alone, and null is a value. */
export function given<T extends object>(changes: T): Partial<T> {
  const entries = Object.entries(changes).filter(([, value]) => value !== undefined);
  return entries.length > 0 ? Object.fromEntries(entries) as Partial<T> : invalid("There is nothing to change.");
}

/** `convert(value)`, or undefined for a change that was not given. */
export function ifGiven<T, U>(value: T | undefined, convert: (value: T) => U): U | undefined {
  return value === undefined ? undefined : convert(value);
}

/** The body that replaces `stored`: the changes, and every other field as it came, but for those that only describe it. */
export function patched(
  stored: RawRecord,
  changes: RawRecord,
  { readOnly, required }: { readonly readOnly: readonly string[]; readonly required: readonly string[] },
): RawRecord {
  const kept = Object.entries(stored).filter(([name]) => !readOnly.includes(name));
  const body = { ...Object.fromEntries(kept), ...given(changes) };
  const missing = required.find((name) => body[name] === undefined || body[name] === null);
  if (missing) refuse(`The cloud does not say what "${missing}" is now, and an update must send it. Give it too.`);
  JSON.stringify(body, (_, value) => {
    if (!Number.isInteger(value) || Number.isSafeInteger(value)) return value;
    return refuse("The record has a number too large to be sent back exactly. Use the Tedee app.");
  });
  return body;
}

function refuse(reason: string): never {
  throw new CloudError("bad-reply", `Nothing was changed. ${reason}`);
}

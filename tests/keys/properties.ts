// What the property tests share.
import * as fc from "fast-check";
import { KeyError } from "../../keys/mod.ts";
import { assert } from "../support/assert.ts";

export const check = (numRuns, ...property) => fc.assert(fc.asyncProperty(...property), { seed: 5915, numRuns });

/** Bytes with a few of them replaced, dropped or added. */
export function damage(originals) {
  const edit = fc.tuple(fc.nat(), fc.nat(2), fc.uint8Array({ maxLength: 2 }));
  return fc.tuple(fc.constantFrom(...originals), fc.array(edit, { minLength: 1, maxLength: 3 })).map(
    ([from, edits]) => {
      const bytes = [...from];
      for (const [at, dropped, added] of edits) bytes.splice(at % bytes.length, dropped, ...added);
      return Uint8Array.from(bytes);
    },
  );
}

export async function orKeyError(work) {
  try {
    return await work();
  } catch (error) {
    if (!(error instanceof KeyError)) throw error;
    assert.doesNotMatch(error.message, /\p{Cc}|[\w+/]{40}/u);
  }
}

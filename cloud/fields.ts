// Lenient readers for the fields of replies. The API documents no nullability, so whatever a caller can do without
// becomes null when it is absent or odd.
import * as v from "valibot";
import { fromBase64 } from "../internal/bytes.ts";

export type Schema<T> = v.GenericSchema<unknown, T>;

export function orElse<T, const F>(schema: Schema<T>, fallback: F): v.GenericSchema<unknown, T | F> {
  return v.pipe(
    v.optional(v.unknown(), null),
    v.transform((input) => {
      const parsed = v.safeParse(schema, input);
      return parsed.success ? parsed.output : fallback;
    }),
  );
}

export function maybe<T>(schema: Schema<T>): Schema<T | null> {
  return orElse(schema, null);
}

/** A list that keeps its readable items, so that one odd item does not lose the others. */
export function listOf<T>(item: Schema<T>): Schema<T[]> {
  return v.pipe(
    v.array(maybe(item)),
    v.check((items) => items.length === 0 || items.some((one) => one !== null)),
    v.transform((items) => items.filter((one) => one !== null)),
  );
}

/** The name at a number's place in `names`, or null. */
export function named<const T>(names: readonly T[]): Schema<T | null> {
  return maybe(v.pipe(int, v.transform((index) => names[index] ?? null)));
}

export const int: Schema<number> = v.pipe(
  v.union([v.number(), v.pipe(v.string(), v.regex(/^-?\d+$/))]),
  v.transform(Number),
  v.safeInteger(),
);

export const id: Schema<string> = v.pipe(v.string(), v.nonEmpty());
export const text: Schema<string> = orElse(v.string(), "");
export const flag: Schema<boolean> = orElse(v.boolean(), false);
export const nothing: Schema<void> = v.pipe(v.unknown(), v.transform(() => {}));

export const bytes: Schema<Uint8Array> = v.pipe(
  v.string(),
  v.nonEmpty(),
  v.rawTransform(({ dataset, addIssue, NEVER }) => {
    try {
      return fromBase64(dataset.value);
    } catch {
      addIssue();
      return NEVER;
    }
  }),
);

/** ISO 8601. JavaScript would read a time with no zone as local; the cloud means UTC. */
export const date: Schema<Date> = v.pipe(
  v.string(),
  v.regex(/^\d{4}-\d\d-\d\dT\d\d:\d\d(:\d\d(\.\d+)?)?(Z|[+-]\d\d:?\d\d)?$/),
  v.transform((iso) => new Date(/(Z|[+-]\d\d:?\d\d)$/.test(iso) ? iso : `${iso}Z`)),
  v.date(),
);

/** A time of day. It comes with a date that does not count, or alone, and is then put on 1 January 2000. */
export const timeOfDay: Schema<Date> = v.pipe(
  v.string(),
  v.transform((text): unknown => /^\d\d:/.test(text) ? `2000-01-01T${text}` : text),
  date,
);

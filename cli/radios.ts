// `scan` and `doctor` over all of a home's radios. Each comes from the home, which shares a proxy with a gateway.
import { isProxy } from "../ble/mod.ts";
import type { Home } from "../home/mod.ts";
import { messageOf, printable } from "../internal/text.ts";
import type { Context } from "./command.ts";
import { strongestFirst, survey, type Surveyed } from "./survey.ts";

export interface RadioContext {
  /** The proxy's address, or null for this machine's Bluetooth. */
  readonly proxy: string | null;
  readonly serials: readonly string[];
  /** The command's context, with this as its radio. */
  readonly context: Context;
}

export function eachRadio(context: Context, home: Home): RadioContext[] {
  return home.radios.inUse().map(({ name, radio, serials }) => ({
    proxy: name !== null && isProxy(name) ? name : null,
    serials,
    context: { ...context, radio: () => Promise.resolve(radio) },
  }));
}

/** What each radio hears, strongest first. A radio that fails is a warning, unless all do. */
export async function surveyAll(context: Context, home: Home, ms: number): Promise<Surveyed[]> {
  const outcomes = await Promise.allSettled(eachRadio(context, home).map(({ context }) => survey(context, ms, home)));
  const failures = outcomes.flatMap((outcome) => outcome.status === "rejected" ? [outcome.reason] : []);
  const fatal = failures.length === outcomes.length ? failures.pop() : undefined;
  for (const error of failures) context.note(`warning: ${printable(messageOf(error))}`);
  if (fatal) throw fatal;
  return outcomes.flatMap((outcome) => outcome.status === "fulfilled" ? outcome.value : [])
    .sort(strongestFirst);
}

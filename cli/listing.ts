// What the commands that list and change things share.
import { printable } from "../internal/text.ts";
import { type Command, type Context, type Group, inlineGroup } from "./command.ts";
import { type Cell, table } from "./table.ts";

/** A group of commands that live in one file, and whose first runs when none is named. */
export function listingGroup(commands: Readonly<Record<string, readonly [summary: string, Command]>>): Group {
  return { ...inlineGroup(commands), fallback: Object.keys(commands)[0] };
}

/** Prints items as a table, or whole under `--json`. */
export function showList<T>(
  context: Context,
  items: readonly T[],
  columns: Readonly<Record<string, (item: T) => Cell>>,
): void {
  const rows = () => items.map((item) => Object.values(columns).map((cell) => cell(item)));
  context.result(items, () => items.length === 0 ? "There are none." : table(Object.keys(columns), rows()));
}

export function showDone(context: Context, data: object, sentence: string): void {
  context.result(data, () => printable(sentence));
}

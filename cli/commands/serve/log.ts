import { printable } from "../../../internal/text.ts";
import type { Log } from "../../../server/mod.ts";
import type { Context } from "../../command.ts";

/** One line on stderr for each entry: text for a person at a terminal, and otherwise JSON. */
export function logTo(context: Context): Log {
  return (level, message, fields = {}) => {
    const time = new Date();
    if (context.json || !context.interactive) {
      return context.note(printable(JSON.stringify({ time, level, message, ...fields })));
    }
    const pairs = Object.entries(fields)
      .filter(([, value]) => value !== undefined && value !== null)
      .map(([name, value]) => `${name}=${JSON.stringify(value)}`);
    context.note(printable([time.toTimeString().slice(0, 8), level.padEnd(5), message, ...pairs].join(" ")));
  };
}

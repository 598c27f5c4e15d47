import { machineZone } from "../../../internal/time_zone.ts";
import { parseTime, TIME_FORMS, type TimeContext } from "../../../internal/typed_time.ts";
import { UsageError } from "../../command.ts";

/** An end in epoch milliseconds. A day lasts to its end, and times are in `timeZone` unless they name an offset. */
export function parseExpiry(text: string, now: number, timeZone = machineZone(), flag = "--expires"): number {
  const at = parseFlag(flag, text, { now, timeZone, edge: "end" });
  if (at <= now) throw new UsageError(`${flag} ${text.trim()} has passed. Give a time in the future.`);
  return at;
}

export function parseStart(text: string, now: number, timeZone: string): number {
  return parseFlag("--starts", text, { now, timeZone, edge: "start" });
}

function parseFlag(flag: string, text: string, context: TimeContext): number {
  const at = parseTime(text, context);
  if (at === undefined) throw new UsageError(`${flag} takes ${TIME_FORMS}, not "${text}".`);
  return at;
}

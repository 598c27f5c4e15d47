// What the cloud commands share: flags in, cells out.
import type { Schedule, TedeeCloud } from "../../../cloud/mod.ts";
import { midnightOf } from "../../../internal/typed_time.ts";
import { choice, type Context, type Input, UsageError, words } from "../../command.ts";

const DAYS = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"] as const;

export const DATES_HELP = "A DATE is as 2027-01-31, 2027-01-31T18:00 or 2027-01-31T18:00+01:00. With no zone it is " +
  "UTC, and with no time it is the start of that day.";

export const SCHEDULE_FLAGS = {
  from: { value: "DATE", help: "Works from then on" },
  until: { value: "DATE", help: "Works until then" },
  days: { value: "DAYS", help: "Works on these days, as mon,wed,fri" },
  hours: { value: "HOURS", help: "Works in these hours each day, in UTC, as 08:00-17:30" },
} as const;

export async function cloudOf(context: Context): Promise<TedeeCloud> {
  return await (await context.home()).cloud();
}

export function showTime(date: Date | null): string | null {
  return date && date.toISOString().replace(/\.\d+Z$/, "Z");
}

export function showSchedule(schedule: Schedule): string {
  const { startDate, endDate, weekDays, dayStartTime, dayEndTime, unreadable } = schedule;
  const clock = (date: Date | null) => date?.toISOString().slice(11, 16) ?? "";
  const parts = [
    startDate && `from ${showTime(startDate)}`,
    endDate && `until ${showTime(endDate)}`,
    weekDays && (weekDays.join(",") || "with no day chosen"),
    (dayStartTime ?? dayEndTime) && `${clock(dayStartTime)}-${clock(dayEndTime)} UTC`,
    unreadable && `with a limit that only the Tedee app can show (${unreadable.join(", ")})`,
  ];
  return parts.filter(Boolean).join(" ") || "always";
}

export function dateFrom(flag: string, text: string): Date {
  const [, day, time = "00:00", zone = "Z"] =
    /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?) ?(Z|[+-]\d\d:\d\d)?)?$/.exec(text.trim().toUpperCase()) ??
      [];
  const date = new Date(`${day}T${time}${zone}`);
  if (day && date.toJSON() && midnightOf(day) !== undefined) return date;
  throw new UsageError(`${flag} takes a date such as 2027-01-31 or 2027-01-31T18:00+01:00, not "${text}".`);
}

/** The parts of a schedule that the flags give. `none` lifts a limit. */
export function scheduleFrom({ from, until, days, hours }: Input<typeof SCHEDULE_FLAGS>["flags"]): Partial<Schedule> {
  const read = <T>(text: string, parse: (text: string) => T) => text.toLowerCase() === "none" ? null : parse(text);
  const daysFrom = (text: string) => words(text).map((word) => choice("--days", word, DAYS));
  return {
    ...(from !== undefined && { startDate: read(from, (text) => dateFrom("--from", text)) }),
    ...(until !== undefined && { endDate: read(until, (text) => dateFrom("--until", text)) }),
    ...(days !== undefined && { weekDays: read(days, daysFrom) }),
    ...(hours !== undefined && (read(hours, hoursFrom) ?? { dayStartTime: null, dayEndTime: null })),
  };
}

function hoursFrom(text: string): Pick<Schedule, "dayStartTime" | "dayEndTime"> {
  const [, start, end] = /^((?:[01]?\d|2[0-3]):[0-5]\d) ?- ?((?:[01]?\d|2[0-3]):[0-5]\d)$/.exec(text.trim()) ?? [];
  if (!start || !end) throw new UsageError(`--hours takes two times such as 08:00-17:30, not "${text}".`);
  const today = new Date().toISOString().slice(0, 10);
  const at = (time: string) => new Date(`${today}T${time.padStart(5, "0")}Z`);
  return { dayStartTime: at(start), dayEndTime: at(end) };
}

import { UsageError } from "../../command.ts";

const UNIT_MS = { m: 60_000, h: 3_600_000, d: 86_400_000, w: 604_800_000 } as const;
const WEEKDAYS = ["sunday", "monday", "tuesday", "wednesday", "thursday", "friday", "saturday"];
const DATE_TIME = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?)(Z|[+-]\d\d:\d\d)?)?$/i;

/** `--expires` in epoch milliseconds. A day lasts to its end, and times are this machine's unless they name a zone. */
export function parseExpiry(text: string, now: number): number {
  const given = text.trim();
  const at = afterSpan(given, now) ?? afterWeekday(given.toLowerCase(), now) ?? atDate(given) ?? NaN;
  if (Number.isNaN(at)) {
    throw new UsageError(
      `--expires takes a span (90m, 12h, 3d, 2w), a weekday, a date (2031-12-24) or a time (2031-12-24T18:00), ` +
        `not "${text}".`,
    );
  }
  if (at <= now) throw new UsageError(`--expires ${given} has passed. Give a time in the future.`);
  return at;
}

function afterSpan(text: string, now: number): number | undefined {
  // Lowercase only: 3M could be meant as months.
  const [, count, unit] = /^(\d{1,5}) ?([mhdw])$/.exec(text) ?? [];
  return unit ? now + Number(count) * UNIT_MS[unit as keyof typeof UNIT_MS] : undefined;
}

function afterWeekday(text: string, now: number): number | undefined {
  const weekday = WEEKDAYS.findIndex((name) => name === text || name.slice(0, 3) === text);
  const today = new Date(now);
  return weekday < 0 ? undefined : endOfDay(today, (weekday - today.getDay() + 7) % 7);
}

function atDate(text: string): number | undefined {
  const [, date, time, zone = ""] = DATE_TIME.exec(text) ?? [];
  // `Date` would take 30 February for a day in March.
  if (!date || !new Date(date).toJSON()?.startsWith(date)) return undefined;
  return time ? Date.parse(`${date}T${time}${zone.toUpperCase()}`) : endOfDay(new Date(`${date}T12:00`), 0);
}

function endOfDay(day: Date, daysLater: number): number {
  return new Date(day.getFullYear(), day.getMonth(), day.getDate() + daysLater + 1).getTime();
}

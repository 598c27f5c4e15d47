// Days and times as people type them.
import { DAY_MS, instantOf, wallTimeAt } from "./time_zone.ts";

const UNIT_MS: Readonly<Record<string, number>> = { m: 60_000, h: 3_600_000, d: DAY_MS, w: 7 * DAY_MS };
export const WEEKDAYS: readonly string[] = "monday tuesday wednesday thursday friday saturday sunday".split(" ");
const MONTHS = "january february march april may june july august september october november december".split(" ");
/** The letter alone is in lowercase only: 3M could be meant as months. */
const SPAN = /^(?:in )?(\d{1,5}) ?(m|h|d|w|min|minutes?|hours?|days?|weeks?)$/;
const EXACT = /^(\d{4}-\d\d-\d\d)[t ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?)(z|[+-]\d\d:\d\d)?$/;
const DAY_AND_TIME = /^(.+?),? (?:at )?(\d\d?[:.]\d\d(?: ?[ap]m)?|\d\d? ?[ap]m|noon)$/;

export const TIME_FORMS = "a span (90m, 12h, 3d, 2w), a day (friday, tomorrow, 24 Dec, 2031-12-24), " +
  "or a day and a time (friday 6pm, 2031-12-24T18:00)";

export interface TimeContext {
  readonly now: number;
  /** For a text that names no offset. */
  readonly timeZone: string;
  /** Which end of a day is meant, when no time is given. */
  readonly edge: "start" | "end";
}

/** An instant in epoch milliseconds, or undefined if the text is none of {@linkcode TIME_FORMS}. */
export function parseTime(given: string, { now, timeZone, edge }: TimeContext): number | undefined {
  if (given.length > 100) return undefined;
  const spaced = given.trim().replace(/\s+/g, " ");
  const [, count, unit = ""] = SPAN.exec(spaced) ?? [];
  if (count) return now + Number(count) * UNIT_MS[unit.charAt(0)]!;

  const text = spaced.toLowerCase();
  const [, date, time, offset] = EXACT.exec(text) ?? [];
  if (date) {
    const at = Date.parse(`${date}T${time}${offset?.toUpperCase() ?? "Z"}`);
    if (Number.isNaN(at) || midnightOf(date) === undefined) return undefined;
    return offset ? at : instantOf(at, timeZone);
  }
  const [, dayText = text, timeText] = DAY_AND_TIME.exec(text) ?? [];
  const day = dayOf(dayText, Math.floor(wallTimeAt(now, timeZone) / DAY_MS) * DAY_MS);
  const minute = timeText === undefined ? (edge === "end" ? 1440 : 0) : minuteOfDay(timeText);
  return day === undefined || minute === undefined ? undefined : instantOf(day + minute * 60_000, timeZone);
}

/** Reads `9`, `09:30`, `9.30`, `9h30`, `0930`, `9:30pm`, `noon` or `24:00` as minutes since midnight. */
export function minuteOfDay(text: string): number | undefined {
  if (text === "noon" || text === "midnight") return text === "noon" ? 720 : 0;
  const [, hours, minutes = "0", half] = /^(\d\d?)(?:[:.h]?([0-5]\d)|h)? ?([ap]m)?$/.exec(text) ?? [];
  const hour = Number(hours);
  if (hours === undefined || (half && (hour < 1 || hour > 12))) return undefined;
  const minute = (half ? hour % 12 + (half === "pm" ? 12 : 0) : hour) * 60 + Number(minutes);
  return minute <= 1440 ? minute : undefined;
}

/** Monday is 0. It takes any beginning of two letters or more, and plurals. */
export function weekdayNamed(word: string): number | undefined {
  const stems = [word, word.replace(/s$/, "")].filter((stem) => stem.length >= 2);
  const day = WEEKDAYS.findIndex((name) => stems.some((stem) => name.startsWith(stem)));
  return day < 0 ? undefined : day;
}

/** Monday is 0. */
export function weekdayAt(wallTime: number): number {
  return (new Date(wallTime).getUTCDay() + 6) % 7;
}

/** The wall time at which a day begins. A weekday, or a date with no year, is the next such day from today on. */
function dayOf(text: string, today: number): number | undefined {
  if (text === "today" || text === "tomorrow") return today + (text === "today" ? 0 : DAY_MS);
  const weekday = weekdayNamed(text);
  if (weekday !== undefined) return today + (weekday - weekdayAt(today) + 7) % 7 * DAY_MS;

  const dayFirst = text.replace(/^([a-z]+) (\d\d?(?:st|nd|rd|th)?)\b/, "$2 $1");
  const [, day, name = "", year] = /^(\d\d?)(?:st|nd|rd|th|\.)? ([a-z]{3,})(?:,? (\d{4}))?$/.exec(dayFirst) ?? [];
  if (!day) return midnightOf(text);
  const month = String(MONTHS.findIndex((month) => month.startsWith(name)) + 1);
  const inYear = (year: number) => midnightOf(`${year}-${month.padStart(2, "0")}-${day.padStart(2, "0")}`);
  if (year) return inYear(Number(year));
  const thisYear = new Date(today).getUTCFullYear();
  return [inYear(thisYear), inYear(thisYear + 1)].find((at) => at !== undefined && at >= today);
}

/** The wall time at which a date such as `2031-12-24` begins. */
export function midnightOf(date: string): number | undefined {
  // `Date` would take 30 February for a day in March.
  return /^\d{4}-\d\d-\d\d$/.test(date) && new Date(date).toJSON()?.startsWith(date) ? Date.parse(date) : undefined;
}

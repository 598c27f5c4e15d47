import * as v from "valibot";
import { instant, invalid } from "./check.ts";
import { date, int, maybe, named } from "./fields.ts";

/** A day of the week. */
export type WeekDay = "mon" | "tue" | "wed" | "thu" | "fri" | "sat" | "sun";

/** What a user may do with a device. */
export type AccessLevel = "guest" | "admin" | "owner" | "none";

/** When a PIN or a share works. Null is no limit. */
export interface Schedule {
  /** Not before. */
  readonly startDate: Date | null;
  /** Not after. */
  readonly endDate: Date | null;
  /** Each day from this time of day; the date part does not count. */
  readonly dayStartTime: Date | null;
  /** Each day until this time of day. */
  readonly dayEndTime: Date | null;
  /** Only on these days. */
  readonly weekDays: readonly WeekDay[] | null;
}

/** In the order of their bits. */
const WEEK_DAYS: readonly WeekDay[] = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"];
/** In the order of their numbers. */
export const ACCESS_LEVELS: readonly AccessLevel[] = ["guest", "admin", "owner", "none"];

export const accessLevel = named(ACCESS_LEVELS);

export const scheduleFields = {
  startDate: maybe(date),
  endDate: maybe(date),
  dayStartTime: maybe(date),
  dayEndTime: maybe(date),
  weekDays: maybe(v.pipe(int, v.transform((bits) => WEEK_DAYS.filter((_, bit) => bits & (1 << bit))))),
};

/** A schedule as the cloud takes it. */
export function scheduleBody(schedule: Partial<Schedule>): Record<keyof Schedule, string | number | null> {
  const { startDate, endDate, dayStartTime, dayEndTime, weekDays } = schedule;
  if (startDate && endDate && startDate >= endDate) invalid("The schedule must end after it starts.");
  if (!dayStartTime !== !dayEndTime) invalid("Daily hours need both a start and an end.");
  // No days would be sent as 0, which the cloud might take for no limit.
  if (weekDays && (weekDays.length === 0 || !weekDays.every((day) => WEEK_DAYS.includes(day)))) {
    invalid(`The days must be one or more of ${WEEK_DAYS.join(", ")}.`);
  }
  const optional = (what: string, value?: Date | null) => value ? instant(what, value) : null;
  return {
    startDate: optional("startDate", startDate),
    endDate: optional("endDate", endDate),
    dayStartTime: optional("dayStartTime", dayStartTime),
    dayEndTime: optional("dayEndTime", dayEndTime),
    weekDays: weekDays?.reduce((bits, day) => bits | (1 << WEEK_DAYS.indexOf(day)), 0) ?? null,
  };
}

import * as v from "valibot";
import { instant, invalid } from "./check.ts";
import { date, int, maybe, named, type Schema, timeOfDay } from "./fields.ts";
import type { RawRecord } from "./patch.ts";

/** A day of the week. */
export type WeekDay = "mon" | "tue" | "wed" | "thu" | "fri" | "sat" | "sun";

/** What a user may do with a device. */
export type AccessLevel = "guest" | "admin" | "owner" | "none";

/** When a PIN or a share works. Null is no limit, unless `unreadable` names it. */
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
  /** The limits that the cloud has set in a form that is not understood, if any. Null is then not "no limit". */
  readonly unreadable?: readonly string[];
}

/** In the order of their bits. */
const WEEK_DAYS: readonly WeekDay[] = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"];
/** In the order of their numbers. */
export const ACCESS_LEVELS: readonly AccessLevel[] = ["guest", "admin", "owner", "none"];

export const accessLevel = named(ACCESS_LEVELS);

const weekDays = v.pipe(
  int,
  v.minValue(0),
  v.maxValue(2 ** WEEK_DAYS.length - 1),
  v.transform((bits) => WEEK_DAYS.filter((_, bit) => bits & (1 << bit))),
);

const scheduleFields = {
  startDate: maybe(date),
  endDate: maybe(date),
  dayStartTime: maybe(timeOfDay),
  dayEndTime: maybe(timeOfDay),
  weekDays: maybe(weekDays),
};

type Limit = keyof typeof scheduleFields;
const LIMITS = Object.keys(scheduleFields) as Limit[];

/** Reads a record's schedule beside its other fields. */
export function withSchedule<T extends object>(rest: Schema<T>): Schema<T & Schedule> {
  return v.pipe(
    v.looseObject({}),
    v.check((record) => v.is(rest, record)),
    v.transform((record) => ({ ...v.parse(rest, record), ...scheduleIn(record) })),
  );
}

function scheduleIn(record: RawRecord): Schedule {
  const schedule = v.parse(v.object(scheduleFields), record);
  const unreadable: string[] = LIMITS.filter((name) => schedule[name] === null && (record[name] ?? null) !== null);
  if (typeof (record.remoteAccessDisabled ?? false) !== "boolean") unreadable.push("remoteAccessDisabled");
  return unreadable.length > 0 ? { ...schedule, unreadable } : schedule;
}

/** A whole schedule as the cloud takes it. What is left out is no limit. */
export function scheduleBody(schedule: Partial<Schedule>): RawRecord {
  if (schedule.unreadable?.length) {
    invalid(
      `This would lift ${schedule.unreadable.join(" and ")}, which could not be read. Use patch, which keeps it.`,
    );
  }
  return scheduleChanges({}, Object.fromEntries(LIMITS.map((name) => [name, schedule[name] ?? null])));
}

/** The limits that `changes` gives, as the cloud takes them. They must fit those that `stored` keeps. */
export function scheduleChanges(stored: RawRecord, changes: Partial<Schedule>): RawRecord {
  const body: Record<string, unknown> = {};
  for (const name of LIMITS) {
    const value = changes[name];
    if (value === undefined) continue;
    body[name] = value === null
      ? null
      : name === "weekDays"
      ? bitsOf(value as WeekDay[])
      : instant(name, value as Date);
  }
  const after = { ...stored, ...body };
  const { startDate, endDate } = scheduleIn(after);
  if (("startDate" in body || "endDate" in body) && startDate && endDate && startDate >= endDate) {
    invalid("The schedule must end after it starts.");
  }
  if (("dayStartTime" in body || "dayEndTime" in body) && !after.dayStartTime !== !after.dayEndTime) {
    invalid("Daily hours need both a start and an end.");
  }
  return body;
}

function bitsOf(days: readonly WeekDay[]): number {
  // No days would be sent as 0, which the cloud might take for no limit.
  if (days.length === 0 || !days.every((day) => WEEK_DAYS.includes(day))) {
    invalid(`The days must be one or more of ${WEEK_DAYS.join(", ")}.`);
  }
  return days.reduce((bits, day) => bits | (1 << WEEK_DAYS.indexOf(day)), 0);
}

// Weekly hours as people type them, such as "Tuesdays 9-12" or "mon-fri 8am-5:30pm; sat 22:00-02:00".
import { printable } from "../../internal/text.ts";
import { minuteOfDay, weekdayNamed, WEEKDAYS } from "../../internal/typed_time.ts";
import { GatewayError } from "../errors.ts";

const MAX_LENGTH = 500;
const MAX_PERIODS = 21;
const EVERY_DAY = [0, 1, 2, 3, 4, 5, 6];
const DAY_GROUPS: Readonly<Record<string, readonly number[]>> = {
  daily: EVERY_DAY,
  day: EVERY_DAY,
  everyday: EVERY_DAY,
  weekday: EVERY_DAY.slice(0, 5),
  workday: EVERY_DAY.slice(0, 5),
  weekend: EVERY_DAY.slice(5),
};
const TIME = String.raw`(?:\d\d?(?:[:.h]?\d\d|h)?(?: ?[ap]m)?|noon|midnight)`;
/** Times, days, or a word that only joins them. */
const TOKEN = new RegExp(`(${TIME})-(${TIME})(?![\\w:])|(all day)|[ ,&/+:.]|([a-z]+)(?:\\.?-([a-z]+))?`, "y");
const FILLER = /^(and|on|every|each|from|at)$/;

/** Minutes since midnight. With an end at or before the start, it runs into the next day. */
type Span = readonly [from: number, until: number];

/** A span on some weekdays, of which Monday is 0. It belongs to the day on which it begins. */
export interface Period {
  readonly days: readonly number[];
  readonly span: Span;
}

/** Days that follow one another in the text, or spans that do. */
type Run = { readonly days: number[]; readonly spans: Span[] };

export function parseHours(text: string): Period[] {
  if (text.length > MAX_LENGTH) throw invalid(`Hours may have ${MAX_LENGTH} characters at most.`);
  const clauses = text.normalize("NFKC").toLowerCase().split(/[;\n]/).filter((clause) => clause.trim() !== "");
  const periods = clauses.flatMap((clause) => periodsOf(runsOf(clause), clause));
  if (periods.length === 0) throw unreadable(text);
  if (periods.length > MAX_PERIODS) throw invalid(`Hours may have ${MAX_PERIODS} periods at most.`);
  return periods;
}

/** The form in which hours are stored and shown. It can be longer than what was typed, and must be read back. */
export function formatHours(periods: readonly Period[]): string {
  const text = periods.map(({ days, span }) => `${formatDays(days)} ${formatSpan(span)}`).join("; ");
  if (text.length <= MAX_LENGTH) return text;
  throw invalid(`Written out, these hours have over ${MAX_LENGTH} characters. Give fewer periods.`);
}

function formatSpan([from, until]: Span): string {
  const clock = (minute: number) =>
    [Math.floor(minute / 60), minute % 60].map((n) => `${n}`.padStart(2, "0")).join(":");
  // "11:00-10:00" would not be read back, since it could mean ten in the evening.
  const needsHalf = until >= 600 && until <= from && from < 780;
  return [from, until].map((minute) => clock(minute) + (needsHalf ? minute < 720 ? "am" : "pm" : "")).join("-");
}

function formatDays(days: readonly number[]): string {
  if (days.length === 7) return "Daily";
  const name = (day: number) => WEEKDAYS[day]!.replace(/^(.)(..).*/, (_, first, rest) => first.toUpperCase() + rest);
  return days.filter((day) => !days.includes(day - 1)).map((first) => {
    const last = days.find((day) => day >= first && !days.includes(day + 1))!;
    return last === first ? name(first) : `${name(first)}-${name(last)}`;
  }).join(",");
}

function runsOf(clause: string): Run[] {
  const text = clause.replace(/\s+/g, " ").replace(/\b(\d*[ap])\.m\b\.?/g, "$1m")
    .replace(/ ?[\p{Pd}−] ?| (?:to|until|till|through|thru) /gu, "-");
  const runs: Run[] = [];
  for (TOKEN.lastIndex = 0; TOKEN.lastIndex < text.length;) {
    const match = TOKEN.exec(text);
    if (!match) throw unreadable(clause);
    const [, from, until, allDay, first, last] = match;
    const spans: Span[] = from && until ? [spanOf(from, until)] : allDay ? [[0, 1440]] : [];
    const days = first && !(FILLER.test(first) && !last) ? daysOf(first, last) : [];
    if (!days) throw unreadable(clause);
    if (spans.length + days.length === 0) continue;
    const run = runs.at(-1);
    if (run && run.days.length > 0 === days.length > 0) {
      run.days.push(...days);
      run.spans.push(...spans);
    } else runs.push({ days: [...days], spans });
  }
  return runs;
}

/** Days and spans pair up in either order. Days alone are whole days, and spans alone are for every day. */
function periodsOf(runs: readonly Run[], clause: string): Period[] {
  // In "mon 9-12 and tue", Tuesday could be the whole day or the same hours.
  if (runs.length !== 1 && (runs.length === 0 || runs.length % 2 === 1)) throw unreadable(clause);
  return runs.flatMap((_, index) => {
    if (index % 2 === 1) return [];
    const pair = runs.slice(index, index + 2);
    const [named, spans] = [pair.flatMap((run) => run.days), pair.flatMap((run) => run.spans)];
    const days = EVERY_DAY.filter((day) => named.length === 0 || named.includes(day));
    return (spans.length > 0 ? spans : [[0, 1440] as const]).map((span) => ({ days, span }));
  });
}

function daysOf(first: string, last: string | undefined): readonly number[] | undefined {
  const group = first.replace(/s$/, "");
  if (last === undefined && Object.hasOwn(DAY_GROUPS, group)) return DAY_GROUPS[group];
  const [from, to] = [weekdayNamed(first), weekdayNamed(last ?? first)];
  if (from === undefined || to === undefined) return undefined;
  return EVERY_DAY.filter((day) => (day - from + 7) % 7 <= (to - from + 7) % 7);
}

/** A wrong guess would open the door at night, so what could be meant for either half of the day is refused. */
function spanOf(first: string, last: string): Span {
  let [from, until] = [minuteOfDay(first), minuteOfDay(last)];
  if (from === undefined || until === undefined || from === 1440) throw unreadable(`${first}-${last}`);
  const hasHalf = (text: string) => /[ap]m$|^noon|^midnight/.test(text);
  const isOpen = (text: string, minute: number) => !hasHalf(text) && !text.startsWith("0") && minute < 780;
  if (isOpen(first, from) && /[ap]m$/.test(last)) {
    // "1-5pm" and "9-5pm": the start is the last such hour before the end.
    from = (until - ((until - from + 1440) % 720 || 720) + 1440) % 1440;
  } else if (
    (isOpen(first, from) && (from < 360 || last === "midnight")) ||
    (isOpen(last, until) && (hasHalf(first) || (until <= from && from < 780)))
  ) {
    throw invalid(`"${first}-${last}" can be read in two ways. Write it as 9am-5pm, or as 09:00-17:00.`);
  }
  if (until === 0) until = 1440;
  if (from === until) throw invalid(`"${first}-${last}" has no length. For a whole day, give the day alone.`);
  return [from, until];
}

function unreadable(text: string): GatewayError {
  const examples = '"Tuesdays 9-12", "weekends" or "Mon-Fri 8am-5:30pm; Sat 22:00-02:00"';
  return invalid(`"${printable(text.trim().slice(0, 80))}" cannot be read as hours. Write them as ${examples}.`);
}

function invalid(message: string): GatewayError {
  return new GatewayError("invalid", message);
}

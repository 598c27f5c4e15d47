import { DAY_MS, offsetAt, wallTimeAt } from "../../internal/time_zone.ts";
import { weekdayAt } from "../../internal/typed_time.ts";
import { parseHours } from "./hours_text.ts";

const MINUTE_MS = 60_000;
const WEEK_MINUTES = 7 * 1440;

/**
 * Hours that come round each week. They are open whenever a wall clock in their zone shows a time within them, so an
 * hour that summer time skips is skipped, and one that comes twice counts twice. Pure: every time is given.
 */
export class WeeklyHours {
  /** 1 for each open minute, from Monday 00:00 on. */
  readonly #minutes = new Uint8Array(WEEK_MINUTES);

  constructor(text: string, private readonly timeZone: string) {
    for (const { days, span: [from, until] } of parseHours(text)) {
      for (const day of days) {
        const end = day * 1440 + until + (until <= from ? 1440 : 0);
        this.#minutes.fill(1, day * 1440 + from, end).fill(1, 0, Math.max(0, end - WEEK_MINUTES));
      }
    }
  }

  isOpenAt(instant: number): boolean {
    return this.#minutes[this.#minuteAt(instant)] === 1;
  }

  /** When they next open or close, after an instant. Infinity if they never close. */
  nextChange(instant: number): number {
    if (!this.#minutes.includes(0)) return Infinity;
    const wasOpen = this.isOpenAt(instant);
    let at = Math.floor(instant / MINUTE_MS) * MINUTE_MS;
    while (this.isOpenAt(at) === wasOpen) {
      const minute = this.#minuteAt(at);
      let ahead = 1;
      while (this.#minutes[(minute + ahead) % WEEK_MINUTES] === this.#minutes[minute]) ahead++;
      at = this.#untilClocksChange(at, at + ahead * MINUTE_MS);
    }
    return at;
  }

  /** Hours in different zones drift against each other, so those never count as within. */
  isWithin(other: WeeklyHours): boolean {
    return this.timeZone === other.timeZone && this.#minutes.every((open, minute) => open <= other.#minutes[minute]!);
  }

  #minuteAt(instant: number): number {
    const wallTime = wallTimeAt(instant, this.timeZone);
    return weekdayAt(wallTime) * 1440 + Math.floor(wallTime % DAY_MS / MINUTE_MS);
  }

  /** `to`, or else the minute before it at which the zone's clocks are changed. */
  #untilClocksChange(from: number, to: number): number {
    const offset = offsetAt(from, this.timeZone);
    if (offsetAt(to, this.timeZone) === offset) return to;
    while (to - from > MINUTE_MS) {
      const middle = from + Math.floor((to - from) / MINUTE_MS / 2) * MINUTE_MS;
      if (offsetAt(middle, this.timeZone) === offset) from = middle;
      else to = middle;
    }
    return to;
  }
}

import type { Clock, ClockDoubt, Shelf } from "./types.ts";

const DAY_MS = 86_400_000;
/** A clock that shows a time before this release was made is wrong. */
const RELEASED_AT = Date.UTC(2026, 11, 1);
/** Clocks that differ by less than this agree. */
const TOLERANCE_MS = 120_000;
const STORE_EVERY_MS = 3_600_000;
/** A step ahead by more than this is taken back if the wall clock returns to where it would have been. */
const LEAP_MS = 30 * DAY_MS;
/** No door opens this long after the last certificate has ended, so a stored time that late came from a wrong clock. */
const BEYOND_CERTIFICATES_MS = 365 * DAY_MS;
const KEY = "latest";

/** When the newest certificate was fetched, and when it ends. */
export interface CertificateTimes {
  readonly fetchedAt: number;
  readonly expiresAt: number;
}

/** A time that was true at one moment, carried forward by the steady clock. */
class Anchor {
  readonly #steady = performance.now();

  constructor(private readonly time: number) {}

  get now(): number {
    return this.time + Math.max(0, performance.now() - this.#steady);
  }
}

/**
 * The home's time: the wall clock, but never before the latest time that was seen, here or by an earlier process. The
 * cloud's time outranks both, which is how a jump ahead is undone.
 */
export class HomeClock implements Clock {
  #latest: Anchor;
  #latestIs: string;
  /** Where the time stood before the wall clock leapt ahead. */
  #beforeLeap: Anchor | undefined;
  /** The cloud's last word, and how far the wall clock was ahead of it then. */
  #cloud: { readonly time: Anchor; readonly aheadMs: number } | undefined;
  #storedAt: number | undefined;

  constructor(private readonly shelf: Shelf<number>, certificate: CertificateTimes | undefined) {
    const stored = shelf.get(KEY) ?? 0;
    // A certificate that seems to be fetched after its end was fetched under a wrong clock.
    const fetchedAt = certificate && certificate.fetchedAt < certificate.expiresAt ? certificate.fetchedAt : 0;
    const isWild = certificate && stored > certificate.expiresAt + BEYOND_CERTIFICATES_MS &&
      Date.now() >= fetchedAt && Date.now() <= certificate.expiresAt;
    const bounds: [number, string][] = [
      [RELEASED_AT, "the day that this release was made"],
      [fetchedAt, "the time at which a certificate was issued"],
      [isWild ? 0 : stored, "a time that this machine has already seen"],
    ];
    const [latest, latestIs] = bounds.reduce((best, bound) => bound[0] > best[0] ? bound : best);
    [this.#latest, this.#latestIs] = [new Anchor(latest), latestIs];
    if (isWild) shelf.delete(KEY);
  }

  now(): number {
    const now = this.peek();
    this.#storedAt ??= this.shelf.get(KEY) ?? 0;
    if (now - this.#storedAt >= STORE_EVERY_MS) this.#raiseStored(now);
    return now;
  }

  hasPassed(time: number): boolean {
    const now = this.now();
    if (now < time) return false;
    if ((this.shelf.get(KEY) ?? 0) < time) this.#raiseStored(now);
    return true;
  }

  doubt(): ClockDoubt | null {
    const [now, wall] = [this.peek(), Date.now()];
    if (Math.abs(wall - now) <= TOLERANCE_MS) return null;
    const corrected = this.#cloud !== undefined && Math.abs(this.#cloud.time.now - now) <= TOLERANCE_MS;
    const [code, side] = wall < now ? ["clock-behind", "behind"] as const : ["clock-ahead", "ahead of"] as const;
    const reference = corrected ? "the Tedee cloud's time" : this.#latestIs;
    const reason = `This machine's clock shows ${new Date(wall).toISOString()}, which is ` +
      `${inWords(Math.abs(wall - now))} ${side} ${reference}.`;
    return { code, reason, corrected };
  }

  /** As {@linkcode now}, but it leaves no trace in the home. */
  peek(): number {
    const wall = Date.now();
    if (this.#beforeLeap && Math.abs(wall - this.#beforeLeap.now) <= TOLERANCE_MS) this.#reset(wall);
    const latest = this.#latest.now;
    if (wall < latest || this.#isKnownAhead(wall)) return Math.floor(latest);
    if (wall - latest > LEAP_MS && this.#storedAt !== undefined) this.#beforeLeap ??= this.#latest;
    [this.#latest, this.#latestIs] = [new Anchor(wall), "a time that this machine has already seen"];
    return wall;
  }

  /** Takes the time from an answer of the cloud. */
  observe(cloudTime: number): void {
    if (!Number.isFinite(cloudTime) || cloudTime < RELEASED_AT) return;
    this.#cloud = { time: new Anchor(cloudTime), aheadMs: Date.now() - cloudTime };
    this.#beforeLeap = undefined;
    if (Math.abs(this.#latest.now - cloudTime) > TOLERANCE_MS) this.#reset(cloudTime);
  }

  /** Whether the wall clock has stepped since the cloud last gave its time, or is in doubt with no word from it. */
  get wantsCloudTime(): boolean {
    if (!this.#cloud) return this.doubt() !== null;
    const aheadMs = Date.now() - this.#cloud.time.now;
    return Math.abs(aheadMs) > TOLERANCE_MS && Math.abs(aheadMs - this.#cloud.aheadMs) > TOLERANCE_MS;
  }

  /** Stores the time, if anyone has relied on it. */
  close(): void {
    if (this.#storedAt !== undefined) this.#raiseStored(this.peek());
  }

  /** A step ahead since the cloud spoke proves nothing: the steady clock stands still while a machine sleeps. */
  #isKnownAhead(wall: number): boolean {
    const cloud = this.#cloud;
    return !!cloud && cloud.aheadMs > TOLERANCE_MS && wall - cloud.time.now > TOLERANCE_MS;
  }

  #reset(time: number): void {
    [this.#latest, this.#beforeLeap] = [new Anchor(time), undefined];
    if (this.#storedAt !== undefined) this.#storedAt = time;
    if ((this.shelf.get(KEY) ?? 0) > time) this.shelf.set(KEY, time);
  }

  #raiseStored(time: number): void {
    this.#storedAt = time;
    if ((this.shelf.get(KEY) ?? 0) < time) this.shelf.set(KEY, time);
  }
}

function inWords(ms: number): string {
  const [size, unit] = ms >= 2 * DAY_MS
    ? [DAY_MS, "days"]
    : ms >= 7_200_000
    ? [3_600_000, "hours"]
    : [60_000, "minutes"];
  return `${Math.round(ms / size)} ${unit}`;
}

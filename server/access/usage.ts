// How much each holder has used a credential. Both records are on deferred shelves, so a full disk blocks nobody.
import type { Home, Shelf } from "../../home/mod.ts";
import type { Identity } from "./scheme.ts";

/** No client still retries this long after its first request. */
const RETRIES_END_MS = 40_000;
/** The stored time of a wish and the age of its retry come from different clocks. */
const CLOCK_SLACK_MS = 1_000;
const NOTE_EVERY_MS = 60_000;
const KEEP_LAST_USE_MS = 400 * 86_400_000;

type Holder = Pick<Identity, "name" | "since" | "grant">;

interface Count {
  /** The holder, as `guest:Anna`. */
  readonly name: string;
  readonly since?: number;
  readonly spent: number;
  /** When each of the latest wishes was paid for. */
  readonly paidAt: Readonly<Record<string, number>>;
}

/** A use that is taken, and that goes back if none of the moves that share it reaches the lock. */
interface Hold {
  readonly paidAt: number;
  moves: number;
  reachedLock: boolean;
}

function keyOf({ name, since }: Pick<Holder, "name" | "since">): string {
  return `${since} ${name}`;
}

/** Counts uses. One is taken before its move is sent, so neither a crash nor a race can give one too many. */
export class Uses {
  readonly #counts: Shelf<Count>;
  readonly #holds = new Map<string, Hold>();
  /** When this run last took a use for each wish, by the steady clock. The stored time is for after a restart. */
  readonly #paidAt = new Map<string, number>();

  constructor(home: Home) {
    this.#counts = home.shelf("uses", { deferred: true });
  }

  spent(holder: Holder): number {
    return this.#countOf(holder).spent;
  }

  /** Undefined if there is no limit. */
  left(holder: Holder): number | undefined {
    const { uses } = holder.grant;
    return uses === undefined ? undefined : Math.max(0, uses - this.spent(holder));
  }

  /** Whether a use was taken for this wish, such as an unlock of one door, since its first request `ageMs` ago. */
  hasPaid(holder: Holder, wish: string, ageMs: number): boolean {
    if (holder.grant.uses === undefined) return false;
    const paidAt = this.#paidAt.get(wishKey(holder, wish));
    const agoMs = paidAt === undefined
      ? Date.now() - (this.#countOf(holder).paidAt[wish] ?? -Infinity)
      : performance.now() - paidAt;
    return agoMs >= 0 && agoMs <= Math.min(ageMs + CLOCK_SLACK_MS, RETRIES_END_MS);
  }

  /** Takes a use, or shares the one that a retry has paid. Tell the result whether the move reached the lock. */
  take(holder: Holder, wish: string, isPaid: boolean): (reachedLock: boolean) => void {
    const key = wishKey(holder, wish);
    const hold = isPaid ? this.#holds.get(key) : { paidAt: Date.now(), moves: 0, reachedLock: false };
    if (!hold) return () => {};
    if (!isPaid) this.#add(holder, 1, (paidAt) => ({ ...paidAt, [wish]: hold.paidAt }));
    if (!isPaid) this.#paidAt.set(key, performance.now());
    this.#holds.set(key, hold);
    hold.moves++;
    return (reachedLock) => {
      hold.reachedLock ||= reachedLock;
      if (--hold.moves > 0) return;
      const isNewest = this.#holds.get(key) === hold;
      if (isNewest) this.#holds.delete(key);
      if (isNewest && !hold.reachedLock) this.#paidAt.delete(key);
      if (!hold.reachedLock) this.#add(holder, -1, (paidAt) => isNewest ? { ...paidAt, [wish]: 0 } : paidAt);
    };
  }

  /** Erases the counts of the tokens, users and guests who are not among these. */
  keepOnly(holders: readonly Holder[]): void {
    const kept = new Set(holders.map(keyOf));
    for (const [key, { name }] of this.#counts.entries()) {
      if (!kept.has(key) && /^(guest|user|token|bridge):/.test(name)) this.#counts.delete(key);
    }
  }

  #countOf({ name, since }: Holder): Count {
    return this.#counts.get(keyOf({ name, since })) ?? { name, since, spent: 0, paidAt: {} };
  }

  #add(holder: Holder, uses: number, change: (paidAt: Count["paidAt"]) => Count["paidAt"]): void {
    const count = this.#countOf(holder);
    const recent = Object.entries(change(count.paidAt)).filter(([, at]) => Date.now() - at <= RETRIES_END_MS);
    const spent = Math.max(0, count.spent + uses);
    this.#counts.set(keyOf(holder), { ...count, spent, paidAt: Object.fromEntries(recent) });
  }
}

function wishKey({ name, since }: Holder, wish: string): string {
  return JSON.stringify([name, since, wish]);
}

/** When each token, user and guest last made a request, to the minute. */
export class LastUses {
  readonly #times: Shelf<number>;
  readonly #noted = new Set<string>();
  #minuteEndsAt = -Infinity;

  constructor(home: Home) {
    this.#times = home.shelf("last-uses", { deferred: true });
  }

  of(holder: Holder): number | undefined {
    return this.#times.get(keyOf(holder));
  }

  note({ name, since }: Holder): void {
    if (since === undefined) return;
    if (performance.now() >= this.#minuteEndsAt) {
      this.#noted.clear();
      this.#minuteEndsAt = performance.now() + NOTE_EVERY_MS;
    }
    const key = keyOf({ name, since });
    if (this.#noted.has(key)) return;
    this.#noted.add(key);
    this.#times.set(key, Date.now(), { expiresAt: Date.now() + KEEP_LAST_USE_MS });
  }
}

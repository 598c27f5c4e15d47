import type { Clock, DeferredShelf, Home } from "../../home/mod.ts";
import type { Command } from "../core/order.ts";
import { TRANSIENT_MS } from "../../internal/transient.ts";

export const MAX_SKEW_MS = 5 * 60_000;
/** A used stamp is kept until one this much later has come, by when no clock that fits that one fits it. */
const KEEP_MS = 2 * MAX_SKEW_MS;
/** Requests that are made in the same millisecond, or signed to the second, share a stamp. */
const SHARED_MS = 2_000;
const SIGNED_TO_THE_SECOND_MS = 1_000;
const PRUNE_EVERY_MS = 60_000;

/** What a request does with its stamp. `write` is anything but a read or a move. */
export type Use = "read" | "write" | { readonly command: Command; readonly lockId: number };

export interface Stamp {
  readonly signature: string;
  /** The client's time, in epoch milliseconds. */
  readonly time: number;
}

interface FirstUse {
  readonly at: number;
  readonly address: string | undefined;
  readonly command: Command | undefined;
  readonly lockIds: Set<number>;
}

/**
 * The stamps that were used. The hash covers neither method nor path, so whoever overhears one request must not be
 * able to make another with it: not now, not after a restart, and not after the clock was set back.
 */
export class Stamps implements Disposable {
  readonly #clock: Clock;
  readonly #used: DeferredShelf<number>;
  /** `keptFrom`: the stamps before this time are pruned. `running`: 1 until an orderly stop has stored every stamp. */
  readonly #marks: DeferredShelf<number>;
  /** The stamps of the last two seconds, oldest first. */
  readonly #shared = new Map<string, FirstUse>();
  /** Stamps from before this time may have been used by a run that could not store them. */
  #lostBefore = -Infinity;

  constructor(home: Home) {
    this.#clock = home.clock;
    this.#used = home.shelf("bridge-stamps", { deferred: true });
    this.#marks = home.shelf("bridge-stamp-marks", { deferred: true });
    const startedAt = performance.now();
    const distrustEarlier = () => this.#lostBefore = startedAt - SIGNED_TO_THE_SECOND_MS;
    if (!this.#marks.add("running", 1)) distrustEarlier();
    home.problems().then((problems) => problems.some(({ code }) => code.startsWith("disk-")) && distrustEarlier());
  }

  /** Whether a stamp is from a time for which the record of used ones may be gone. Such a one can only read. */
  mayBeForgotten({ time }: Stamp): boolean {
    if (time - Date.now() + performance.now() < this.#lostBefore) return true;
    return time < this.#keptFrom() && this.#clock.doubt() !== null;
  }

  /** Notes a use, and says whether it is allowed. Within 2 s, reads share a stamp, and so do the moves of a scene. */
  spend(stamp: Stamp, use: Use, address: string | undefined): boolean {
    const now = performance.now();
    for (const [signature, { at }] of this.#shared) {
      if (now - at <= SHARED_MS) break;
      this.#shared.delete(signature);
    }
    const move = typeof use === "object" ? use : undefined;
    if (this.#used.add(stamp.signature, stamp.time, { expiresAt: Date.now() + TRANSIENT_MS })) {
      this.#shared.set(stamp.signature, {
        at: now,
        address,
        command: move?.command,
        lockIds: new Set(move && [move.lockId]),
      });
      const keptFrom = this.#keptFrom();
      // A mark in the future of a clock that can be trusted was left by two that were wrong.
      const isWrong = keptFrom > stamp.time && this.#clock.doubt() === null;
      this.#prune(stamp.time, isWrong ? 0 : keptFrom);
      return true;
    }
    const first = this.#shared.get(stamp.signature);
    if (!first || !move) return first !== undefined && use === "read";
    if (first.command !== move.command || first.address !== address || first.lockIds.has(move.lockId)) return false;
    first.lockIds.add(move.lockId);
    return true;
  }

  /** Notes a stamp that was refused for its time, since it would pass once one of the clocks is put right. */
  refuse({ signature, time }: Stamp): void {
    const keptFrom = this.#keptFrom();
    // No pruning would come round to one from before the mark, so that one ends by itself.
    this.#used.add(signature, time, { expiresAt: Date.now() + (time < keptFrom ? KEEP_MS : TRANSIENT_MS) });
    // Either clock may be the wrong one, so a stamp is old only when both say so.
    this.#prune(Math.min(time, Date.now()), keptFrom);
  }

  [Symbol.dispose](): void {
    // The next run inherits a doubt that still matters. The deletion reaches the disk only if the stamps before it do.
    if (performance.now() - this.#lostBefore > KEEP_MS) this.#marks.delete("running");
  }

  #keptFrom(): number {
    return this.#marks.get("keptFrom") ?? 0;
  }

  #prune(now: number, keptFrom: number): void {
    const keepFrom = now - KEEP_MS;
    if (keepFrom - keptFrom < PRUNE_EVERY_MS) return;
    // Asking makes the home remember the time, so that it knows a clock for slow after a restart.
    this.#clock.now();
    this.#marks.set("keptFrom", keepFrom);
    for (const [signature, usedAt] of this.#used.entries()) if (usedAt < keepFrom) this.#used.delete(signature);
  }
}

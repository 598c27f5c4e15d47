import type { Home } from "../../home/mod.ts";
import type { LockEvent, Move, Trigger } from "../../lock/mod.ts";
import { COMMANDS, type Direction } from "./plan.ts";
import { type Timed, TimedStore } from "./timed_store.ts";

/** As long as an `Idempotency-Key` can come back. */
const KEEP_MS = 86_400_000;
const BY_A_PERSON: readonly (Trigger | null)[] = ["hand", "button", "remote", "pin", "keypad"];

/** When anyone last wanted each door locked, and when unlocked: through any way in, another process, or at the door. */
export class Wishes implements Disposable {
  readonly #store: TimedStore<Timed>;
  /** By lock: the dispatcher's own moves whose `move` event is still to come. They were noted when they were asked. */
  readonly #ownMoves = new Map<string, string[]>();

  constructor(home: Home) {
    this.#store = new TimedStore(home, "wishes", KEEP_MS);
  }

  note(serial: string, direction: Direction, at: number): void {
    if (at > this.#last(serial, direction)) this.#store.set(`${serial} ${direction}`, { at });
  }

  /** When the opposite of this direction was last wanted. */
  opposedAt(serial: string, direction: Direction): number {
    return this.#last(serial, direction === "lock" ? "unlock" : "lock");
  }

  /** Tells of a move that the dispatcher is about to make, so that its events do not count as a newer wish. */
  expect(serial: string, move: Move, by: string): void {
    this.#ownMoves.set(serial, [...this.#ownMoves.get(serial) ?? [], `${move} ${by}`]);
  }

  /** How many of a lock's pending moves are the dispatcher's own. */
  ownMoves(serial: string): number {
    return this.#ownMoves.get(serial)?.length ?? 0;
  }

  /** Notes the wishes that did not pass through the dispatcher. Auto-lock is nobody's wish. */
  observe(event: LockEvent): void {
    const { serial } = event.status;
    const own = this.#ownMoves.get(serial) ?? [];
    if (event.type === "move") {
      const index = own.indexOf(`${event.move} ${event.by}`);
      if (index >= 0) own.splice(index, 1);
      else this.note(serial, COMMANDS[event.move].direction, performance.now() - event.durationMs);
    } else if (event.type === "state" && event.state === "locked" && !event.initial) {
      const isOwn = event.trigger === "remote" && own.length > 0;
      if (BY_A_PERSON.includes(event.trigger) && !isOwn) this.note(serial, "lock", performance.now());
    }
  }

  /** For a lock that is closed, whose last events are not heard. */
  forgetMoves(serial: string): void {
    this.#ownMoves.delete(serial);
  }

  [Symbol.dispose](): void {
    this.#store[Symbol.dispose]();
  }

  #last(serial: string, direction: Direction): number {
    return this.#store.get(`${serial} ${direction}`)?.at ?? -Infinity;
  }
}

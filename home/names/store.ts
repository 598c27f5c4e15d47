import { printable } from "../../internal/text.ts";
import type { Who } from "../../lock/mod.ts";
import type { Shelf } from "../types.ts";
import type { Use } from "./matching.ts";
import { nameAt, sameHolder, type Timeline, withSighting } from "./timeline.ts";
import type { NamedWho } from "./types.ts";

export const MAX_NAME = 100;
/** Without a Bridge, an entry reaches the cloud only when a phone next visits the lock. */
const USE_LIFE_MS = 7 * 86_400_000;

interface GivenName {
  readonly name: string;
  /** When it was given, which says whose the number was. */
  readonly at: number;
}

export interface NameShelves {
  /** The owner's names. */
  readonly given: Shelf<GivenName>;
  /** The cloud's. */
  readonly learnt: Shelf<Timeline>;
  /** Uses that wait for their entry in the cloud's activity. */
  readonly uses: Shelf<Use>;
}

/** A user's id is the same at every lock. A PIN's or a finger's number is one lock's. */
const keyOf = (serial: string, { kind, id }: Who): string => `${kind === "user" ? "*" : serial} ${kind} ${id}`;
const useKey = (use: Use): string => `${keyOf(use.serial, use)} ${use.at}`;

/** What is stored about names. */
export class NameStore {
  /** Kept only until the caller's code pauses, so that a page of history reads each number once. */
  readonly #justRead = new Map<string, readonly [GivenName | undefined, Timeline]>();

  constructor(private readonly shelves: NameShelves) {}

  lookUp(serial: string, who: Who, at: number): NamedWho {
    const [given, timeline] = this.#read(keyOf(serial, who));
    if (given && sameHolder(timeline, given.at, at)) return { ...who, name: given.name, source: "owner" };
    const name = who.kind === "user" ? timeline.at(-1)?.name ?? null : nameAt(timeline, at);
    return { ...who, name, source: name === null ? null : "cloud" };
  }

  /** Every number of this lock about which something is stored. */
  known(serial: string): Who[] {
    return Object.values(this.shelves).flatMap((shelf: Shelf<unknown>) => shelf.entries())
      .map(([key]) => key.split(" "))
      .filter(([owner]) => owner === serial || owner === "*")
      .map(([, kind, id]) => ({ kind: kind as Who["kind"], id: Number(id) }));
  }

  give(serial: string, who: Who, name: string | null): void {
    this.#justRead.clear();
    if (name === null) this.shelves.given.delete(keyOf(serial, who));
    else this.shelves.given.set(keyOf(serial, who), { name, at: Date.now() });
  }

  /** Notes that the cloud had this name, or none, for a number at a time. */
  saw(serial: string, who: Who, cloudName: string | null, at: number): void {
    const key = keyOf(serial, who);
    const name = [...printable(cloudName?.trim() ?? "")].slice(0, MAX_NAME).join("") || null;
    const before = this.shelves.learnt.get(key) ?? [];
    // A free number needs no timeline, and a user who is renamed is still the same user.
    const unchanged = (before.at(-1)?.name ?? null) === name;
    if (unchanged && (name === null || who.kind === "user")) return;
    this.#justRead.clear();
    this.shelves.learnt.set(key, withSighting(who.kind === "user" ? [] : before, name, at));
  }

  uses(serial: string): Use[] {
    return this.shelves.uses.entries().map(([, use]) => use).filter((use) => use.serial === serial);
  }

  addUse(use: Use): void {
    this.shelves.uses.set(useKey(use), use, { expiresAt: use.at + USE_LIFE_MS });
  }

  removeUse(use: Use): void {
    this.shelves.uses.delete(useKey(use));
  }

  #read(key: string): readonly [GivenName | undefined, Timeline] {
    if (this.#justRead.size === 0) queueMicrotask(() => this.#justRead.clear());
    const stored = this.#justRead.get(key) ?? [this.shelves.given.get(key), this.shelves.learnt.get(key) ?? []];
    this.#justRead.set(key, stored);
    return stored;
  }
}

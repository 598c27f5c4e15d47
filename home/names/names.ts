import { printable } from "../../internal/text.ts";
import { Scope } from "../../internal/wait.ts";
import type { LockEvent, Who } from "../../lock/mod.ts";
import { HomeError } from "../errors.ts";
import type { Home } from "../types.ts";
import { LearningScheduler } from "./scheduler.ts";
import { MAX_NAME, NameStore } from "./store.ts";
import type { NamedWho, Names, NameSubject } from "./types.ts";

const KINDS: readonly Who["kind"][] = ["user", "pin", "keypad"];
const MAX_ID = 2 ** 32 - 1;
/** What a setup spends on names. The background learns the rest. */
const [SETUP_MS, SETUP_LOCKS] = [5000, 20];
/** How far back the history is searched for numbers that lack a name. */
const RECENT_ENTRIES = 1000;

/** A home's names. */
export class HomeNames implements Names {
  #opened: NameStore | undefined;
  readonly #closing = new AbortController();
  readonly #scheduler = new LearningScheduler((serial) => this.learn(serial));

  constructor(private readonly home: Pick<Home, "shelf" | "cloud" | "find" | "locks" | "history">) {}

  /** Opened on first use, since a plain move needs no name. */
  get #store(): NameStore {
    const { home } = this;
    return this.#opened ??= new NameStore({
      given: home.shelf("names-given"),
      learnt: home.shelf("names-learnt", { deferred: true }),
      uses: home.shelf("names-uses", { deferred: true }),
    });
  }

  of(subject: NameSubject): string | null {
    const who = whoIn(subject);
    if (!who) return null;
    const { serial } = "status" in subject ? subject.status : subject;
    try {
      return this.#store.lookUp(serial, who, Date.parse(subject.at ?? "")).name;
    } catch {
      return null; // The home reports a failing disk itself, and an event must get through without its name.
    }
  }

  notice(event: LockEvent): void {
    const { serial } = event.status;
    const who = whoIn(event);
    if (who && who.kind !== "user") {
      this.#store.addUse({ serial, kind: who.kind, id: who.id, at: Date.parse(event.at) });
    }
    // A PIN's or a finger's number may have changed hands, so even one with a name is checked.
    this.#scheduler.follow(serial, who !== null && (who.kind !== "user" || this.of(event) === null));
  }

  async learn(serial: string, { signal }: { readonly signal?: AbortSignal } = {}): Promise<string[]> {
    using scope = new Scope(signal, this.#closing.signal);
    const lock = this.home.find(serial);
    const cloud = await this.home.cloud();
    const { learnNames } = await import("./learn.ts");
    return await learnNames({ cloud, store: this.#store, lock, signal: scope.signal });
  }

  /** Learns what it can in a few seconds, and never fails: the enrolment is stored already. */
  async learnAfterSetup(signal: AbortSignal | undefined): Promise<void> {
    using scope = new Scope(signal).timeout(SETUP_MS, () => null);
    for (const { serial } of this.home.locks().slice(0, SETUP_LOCKS)) await this.learn(serial, scope).catch(() => {});
  }

  list(serial: string): NamedWho[] {
    const used = [...this.#store.uses(serial), ...this.home.history.list(serial, { limit: RECENT_ENTRIES }).map(whoIn)];
    const keyOf = ({ kind, id }: Who) => `${kind} ${id}`;
    const usedKeys = new Set(used.filter((who) => who !== null).map(keyOf));
    const all = new Map(
      [...this.#store.known(serial), ...used].filter((who) => who !== null).map((who) => [keyOf(who), who]),
    );
    return [...all.values()].map(({ kind, id }) => this.#store.lookUp(serial, { kind, id }, Date.now()))
      .filter((who) => who.name !== null || usedKeys.has(keyOf(who)))
      .sort((a, b) => KINDS.indexOf(a.kind) - KINDS.indexOf(b.kind) || a.id - b.id);
  }

  set(serial: string, who: Who, name: string | null): void {
    if (!KINDS.includes(who.kind) || !Number.isInteger(who.id) || who.id < 0 || who.id > MAX_ID) {
      throw new HomeError("invalid", `A name is for a user, pin or keypad number from 0 to ${MAX_ID}.`);
    }
    const text = name?.trim() ?? null;
    if (text !== null && (text === "" || [...text].length > MAX_NAME || printable(text) !== text)) {
      throw new HomeError("invalid", `A name is one line of 1 to ${MAX_NAME} characters.`);
    }
    this.#store.give(this.home.find(serial).serial, who, text);
  }

  /** Ends the learning in the background, and any that is under way. */
  close(): void {
    this.#scheduler.stop();
    this.#closing.abort(new HomeError("storage", "The home has been closed."));
  }
}

function whoIn(subject: NameSubject): Who | null {
  if ("who" in subject) return subject.who;
  // Only an event's cause is the lock's own word, as in "pin (pin 3)". A move's is whatever its caller was named.
  if (!("kind" in subject) || subject.kind !== "event") return null;
  const [, kind, id] = /\((user|pin|keypad) (\d+)\)$/.exec(subject.by ?? "") ?? [];
  return kind ? { kind: kind as Who["kind"], id: Number(id) } : null;
}

import type { LockEvent, Who } from "../../lock/mod.ts";

/** What a name can be asked for: a lock's event, an entry of the history, or a number at a lock and a time. */
export type NameSubject =
  | LockEvent
  | { readonly serial: string; readonly at: string; readonly kind: string; readonly by: string | null }
  | { readonly serial: string; readonly at: string | null; readonly who: Who | null };

/** A user, PIN or fingerprint, with the name that it has now. */
export interface NamedWho extends Who {
  /** Null when it is not known. */
  readonly name: string | null;
  /** Where the name is from. */
  readonly source: "owner" | "cloud" | null;
}

/** The names behind the numbers by which a lock says who opened it. */
export interface Names {
  /** Who it was at that time, or null if that is not known for sure. It asks no cloud, and never throws. */
  of(subject: NameSubject): string | null;
  /**
   * Give this every event of a lock that you follow. It notes each use of a PIN or a finger, and from then on names are
   * learnt in the background until the home closes. It never waits or throws.
   */
  notice(event: LockEvent): void;
  /** Learns a lock's names from the cloud now. Gives a sentence for each part that it could not learn. */
  learn(serial: string, options?: { readonly signal?: AbortSignal }): Promise<string[]>;
  /** Everyone who has a name at this lock, and the numbers that were lately used without one. */
  list(serial: string): NamedWho[];
  /** Gives a name of 1 to 100 characters in place of the cloud's, or takes it back with null. A user's is for all locks. */
  set(serial: string, who: Who, name: string | null): void;
}

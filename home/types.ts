import type { Radio } from "../ble/mod.ts";
import type { Credential, TedeeCloud, TokenStore } from "../cloud/mod.ts";
import type { LinkPolicy, Lock, LogEntry } from "../lock/mod.ts";
import type { Radios } from "./radio_types.ts";
import type { Names } from "./names/types.ts";

/** Options of `openHome`. */
export interface HomeOptions {
  /** The state folder. Default: `LATCHKEY_HOME`, or the platform's usual place. */
  readonly path?: string;
  /** Where the `LATCHKEY_…` variables are read. Default: the process's environment. */
  readonly env?: Readonly<Record<string, string | undefined>>;
  /** The radio of locks that name none, which stays yours to close. Default: the one that `LATCHKEY_RADIO` names. */
  readonly radio?: Radio;
  /** Told of trouble that stops nothing, such as a failed renewal. */
  readonly onWarning?: (message: string) => void;
  /** Keeps from `onWarning` what `problems()` lists, for a program that shows that list, as a gateway does. */
  readonly quietProblems?: boolean;
  /** Told of each frame and step, without secrets. */
  readonly trace?: (line: string) => void;
}

/** A lock that this machine is enrolled for. */
export interface EnrolledLock {
  /** The cloud's id, which changes when the lock is added to an account again. */
  readonly id: number;
  /** As `24310217-004711`. */
  readonly serial: string;
  /** The owner's name for the lock. */
  readonly name: string;
  /** The cloud's device type: 2 for a PRO, 4 for a GO. */
  readonly type: number;
  /** The end of the stored certificate, in ISO 8601. */
  readonly certificateExpiresAt: string;
}

/** Options of {@linkcode Home.setup}. */
export interface SetupOptions {
  /** A personal access key, stored for renewals when the setup succeeds. Default: the home's credential. */
  readonly personalKey?: string;
  /** An existing P-256 device key, as unencrypted PKCS#8 DER. Default: the stored key, or a new one. */
  readonly deviceKey?: Uint8Array;
  /** A PKCS#11 URI. The device key is found or made in that token, or `deviceKey` is imported into it. */
  readonly pkcs11?: string;
  /** Tries the token's PIN although it was refused before. Set it only when a person asks. */
  readonly retryPin?: boolean;
  /** An existing registration of the device key, to take over. */
  readonly mobileId?: string;
  /** Cancels the setup. */
  readonly signal?: AbortSignal;
}

/** What {@linkcode Home.setup} did. */
export interface SetupResult {
  /** This machine's id in the account. */
  readonly mobileId: string;
  /** Whether it was registered just now. */
  readonly registered: boolean;
  /** The PKCS#11 URI of the device key, with its id, if a token holds it. */
  readonly pkcs11?: string;
  /** Every lock that is now enrolled. */
  readonly locks: readonly EnrolledLock[];
  /** Locks of the account for which the cloud gave no certificate. They are not enrolled, even if they were before. */
  readonly skipped: readonly { readonly name: string; readonly serial: string; readonly reason: string }[];
}

/** One line of the history: who did what, and how it ended. */
export interface HistoryEntry {
  /** Goes up with each entry. */
  readonly id: number;
  /** In ISO 8601, by the home's {@linkcode Clock}. */
  readonly at: string;
  /** The lock. */
  readonly serial: string;
  /** `move` was asked of Latchkey, `refusal` was denied by it, and `event` was reported by the lock. */
  readonly kind: "move" | "refusal" | "event";
  /** The move that was asked for, or what the lock reported. */
  readonly what: string;
  /** Who asked, or what the lock named as the cause. */
  readonly by: string | null;
  /** `done` or an error code; null for an event. */
  readonly outcome: string | null;
}

/** An entry of the whole home's history, which also has the changes to who may do what. */
export interface HistoryRecord extends Omit<HistoryEntry, "serial" | "kind"> {
  /** The lock, or null for a change. */
  readonly serial: string | null;
  /** As an entry's, or `change`. */
  readonly kind: HistoryEntry["kind"] | "change";
  /** The address that the request came from. */
  readonly client: string | null;
  /** Whom a change concerns. */
  readonly subject: string | null;
  /** What a change came to, in words. */
  readonly detail: string | null;
}

/** Which records to find. All that is given must hold. */
export interface HistorySearch {
  /** The lock. */
  readonly serial?: string;
  /** Exactly this `by`. */
  readonly by?: string;
  /** From this time on, in epoch milliseconds. */
  readonly from?: number;
  /** Before this time. */
  readonly until?: number;
  /** With an id under this. */
  readonly before?: number;
  /** How many at most. Default: all. */
  readonly limit?: number;
  /** Any further test. */
  readonly where?: (record: HistoryRecord) => boolean;
}

/** The newest 10,000 entries of each kind, so that a flood of refusals cannot push moves out. */
export interface History {
  /** Adds an entry. A home's locks add their own moves. What the disk cannot take now is stored later. */
  add(entry: Omit<HistoryEntry, "id" | "at"> & { readonly client?: string }): void;
  /** Adds a change to who may do what. Only `search` gives it. */
  addChange(change: Pick<HistoryRecord, "what" | "by" | "subject" | "detail"> & { readonly client?: string }): void;
  /**
   * Notes a move that goes another way than a home's lock, such as through the cloud, before it is sent. Call the
   * result with its outcome. If the process dies first, the move is entered as `outcome-unknown`.
   */
  begin(move: Pick<HistoryEntry, "serial" | "what" | "by">): (outcome: string) => void;
  /** Newest first: `limit` entries (default 100, at most 1,000) with an id under `before`. */
  list(serial: string, options?: { readonly limit?: number; readonly before?: number }): HistoryEntry[];
  /** The records of all locks, and the changes, newest first. */
  search(search?: HistorySearch): HistoryRecord[];
  /** For how many days entries are kept, or null if age is no limit. */
  readonly keptDays: number | null;
  /** Sets that, from 1 to 3,650, and erases what is older. It also holds for the entries taken from locks' own logs. */
  keepFor(days: number | null): void;
  /** Erases what has become too old. Reading does so too, and a program that runs for long should call it hourly. */
  prune(): void;
}

/** JSON values by key, kept in the home and seen at once by every process. A value may expire. */
export interface Shelf<T> {
  /** The value, unless it is absent or has expired. */
  get(key: string): T | undefined;
  /** Stores or replaces a value. `expiresAt` is in epoch milliseconds. */
  set(key: string, value: T, options?: { readonly expiresAt?: number }): void;
  /** Stores a value only if the key is free, atomically across processes, and says whether it did. */
  add(key: string, value: T, options?: { readonly expiresAt?: number }): boolean;
  /** Removes a value, and says whether there was one. */
  delete(key: string): boolean;
  /** Every value that has not expired, by key. */
  entries(): [key: string, value: T][];
}

/**
 * A shelf for records that must never stand in the way of a move. No call throws, or waits for a lock or for the disk
 * to sync. A write is seen at once through this home, outlives a crash of the process, and reaches other processes as
 * soon as the disk allows, so `add` is atomic only within the process. An entry expires when both the wall clock and
 * the steady clock say so. At most 50,000 writes wait; beyond that, the oldest are dropped.
 */
export interface DeferredShelf<T> extends Shelf<T> {
  /** Whether a crash would lose the last write, because neither the home nor a runtime folder could be written. */
  readonly memoryOnly: boolean;
}

/** Why the wall clock cannot be trusted. */
export interface ClockDoubt {
  /** Which way it is off, by over two minutes. */
  readonly code: "clock-behind" | "clock-ahead";
  /** What it shows, and what contradicts that, as a sentence. */
  readonly reason: string;
  /** Whether {@linkcode Clock.now} is right all the same, because the cloud has given the time. */
  readonly corrected: boolean;
}

/** The time by which to judge what expires. All times are in epoch milliseconds. */
export interface Clock {
  /**
   * The wall clock, but never before a time that this home has seen, in any process. It goes back only to undo a jump
   * ahead that has proved wrong, as when the cloud gives the time.
   */
  now(): number;
  /** Whether `time` has come. Once it has said so, it says so after a crash and a start with the clock behind too. */
  hasPassed(time: number): boolean;
  /** Why the wall clock cannot be trusted now, or null if it can. */
  doubt(): ClockDoubt | null;
}

/** Something that is wrong with a home now. */
export interface HomeProblem {
  /** Stable, for programs. With `serial`, it names the problem. */
  readonly code:
    | `disk-${"full" | "read-only" | "busy" | "damaged" | "failing"}`
    | ClockDoubt["code"]
    | "no-credential"
    | "key-token-unusable"
    | "renewal-failing"
    | "certificate-ending"
    | "certificate-expired";
  /** The lock that it concerns, or null for the whole home. */
  readonly serial: string | null;
  /** What is wrong, in whole sentences. */
  readonly cause: string;
  /** What the owner can do. */
  readonly cure: string;
}

/** A problem on a running gateway's list. */
export interface PostedProblem extends Omit<HomeProblem, "code"> {
  /** Stable, for programs. */
  readonly code: string;
  /** When it began, in ISO 8601. */
  readonly since: string;
}

/** Says that a gateway runs, until it is disposed of or its process dies. */
export interface GatewayNotice extends Disposable {
  /** Replaces the gateway's list. It never waits or throws. */
  post(problems: readonly PostedProblem[]): void;
}

/** The gateways that run on a home, in any process. The first 64 are known. */
export interface Gateways {
  /** The problems of each. */
  running(): (readonly PostedProblem[])[];
  /** For a gateway that starts. */
  announce(): GatewayNotice;
}

/** What this machine remembers. It hands out locks. Its own failures are `HomeError`s. */
export interface Home extends AsyncDisposable {
  /** The state folder. */
  readonly path: string;
  /** This machine's id in the Tedee account, or null before setup. */
  readonly mobileId: string | null;
  /** Whether the cloud answered this home's last call, or null before any. */
  readonly cloudReachable: boolean | null;
  /** Tells of each change of `cloudReachable`. Gives the way to stop listening. */
  onCloudChange(listener: (reachable: boolean) => void): () => void;
  /** The gateways that run on this home. */
  readonly gateways: Gateways;
  /** Which radio reaches each lock. */
  readonly radios: Radios;
  /** Who did what. */
  readonly history: History;
  /** The names of the users, PINs and fingerprints in events and in the history. */
  readonly names: Names;
  /** A time that does not run backwards, and whether the wall clock can be trusted. */
  readonly clock: Clock;
  /** What is wrong now with the disk, the clock, renewal and certificates. It calls no cloud, and is cheap. */
  problems(): Promise<HomeProblem[]>;
  /** Where OAuth tokens are kept. Its `exclusive` holds across processes. */
  readonly tokens: TokenStore;
  /** Enrols this machine and fetches a certificate for each lock. Safe to run again at any time. */
  setup(options?: SetupOptions): Promise<SetupResult>;
  /** The enrolled locks, by name, as stored now. */
  locks(): EnrolledLock[];
  /** The lock with this name (in any case), serial (with or without the dash) or id; the only one if left out. */
  find(query?: string): EnrolledLock;
  /** The Bluetooth address at which a lock last proved itself, or null. A lock may change it when it restarts. */
  addressOf(serial: string): string | null;
  /**
   * A lock to operate, found as by {@linkcode Home.find}. It does not wait for a link. Certificates renew beside its
   * calls, and its moves enter the history. While another process holds its link, calls go through that process.
   */
  lock(query?: string, options?: { readonly link?: LinkPolicy }): Promise<Lock>;
  /** The entries that `drainLog` has taken from a lock, oldest first. */
  lockLog(serial: string): LogEntry[];
  /** The credential in use: `LATCHKEY_PERSONAL_KEY`, else OAuth tokens, else a stored key, else null. */
  credential(): Promise<Credential | null>;
  /** A cloud client with that credential. */
  cloud(): Promise<TedeeCloud>;
  /** The device key as unencrypted PKCS#8 DER. Whoever has it and a certificate opens the door. Throws if in a token. */
  exportDeviceKey(): Uint8Array;
  /** A named store for the gateway's tokens, users and the like. */
  shelf<T>(name: string): Shelf<T>;
  /** A named store whose writes never fail and never wait. Write to a name in only one of the two ways. */
  shelf<T>(name: string, options: { readonly deferred: true }): DeferredShelf<T>;
  /** Removes this device from the account, unless `local` is set, and then erases all that the home holds. */
  forget(options?: { readonly local?: boolean; readonly signal?: AbortSignal }): Promise<void>;
  /** Closes its locks, its own radio and its files. */
  close(): Promise<void>;
}

import type { Radio } from "../ble/mod.ts";
import type { Credential, TedeeCloud, TokenStore } from "../cloud/mod.ts";
import type { LinkPolicy, Lock, LogEntry } from "../lock/mod.ts";

/** Options of `openHome`. */
export interface HomeOptions {
  /** The state folder. Default: `LATCHKEY_HOME`, or the platform's usual place. */
  readonly path?: string;
  /** Where the `LATCHKEY_…` variables are read. Default: the process's environment. */
  readonly env?: Readonly<Record<string, string | undefined>>;
  /** The radio, which stays yours to close. Default: a sidecar, started on first use. */
  readonly radio?: Radio;
  /** Told of trouble that stops nothing, such as a failed renewal. */
  readonly onWarning?: (message: string) => void;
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
  /** Every lock that is now enrolled. */
  readonly locks: readonly EnrolledLock[];
  /** Locks of the account for which the cloud gave no certificate. */
  readonly skipped: readonly { readonly name: string; readonly serial: string; readonly reason: string }[];
}

/** One line of the history: who did what, and how it ended. */
export interface HistoryEntry {
  /** Goes up with each entry. */
  readonly id: number;
  /** In ISO 8601. */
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

/** The newest 10,000 entries of each kind, so that a flood of refusals cannot push moves out. */
export interface History {
  /** Adds an entry. A home's locks add their own moves. A failure to store is a warning, never an error. */
  add(entry: Omit<HistoryEntry, "id" | "at">): void;
  /** Newest first: `limit` entries (default 100, at most 1,000) with an id under `before`. */
  list(serial: string, options?: { readonly limit?: number; readonly before?: number }): HistoryEntry[];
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
  /** Who did what. */
  readonly history: History;
  /** Where OAuth tokens are kept. Its `exclusive` holds across processes. */
  readonly tokens: TokenStore;
  /** Enrols this machine and fetches a certificate for each lock. Safe to run again at any time. */
  setup(options?: SetupOptions): Promise<SetupResult>;
  /** The enrolled locks, by name, as stored now. */
  locks(): EnrolledLock[];
  /** The lock with this name (in any case), serial (with or without the dash) or id; the only one if left out. */
  find(query?: string): EnrolledLock;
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
  /** The device key as unencrypted PKCS#8 DER. Whoever has it and a certificate opens the door. */
  exportDeviceKey(): Uint8Array;
  /** A named store for the gateway's tokens, users and the like. */
  shelf<T>(name: string): Shelf<T>;
  /** Removes this device from the account, unless `local` is set, and then erases all that the home holds. */
  forget(options?: { readonly local?: boolean; readonly signal?: AbortSignal }): Promise<void>;
  /** Closes its locks, its own radio and its files. */
  close(): Promise<void>;
}

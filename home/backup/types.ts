import type { HomeOptions } from "../types.ts";

/** Options of `backUpHome`. */
export interface BackupOptions extends Pick<HomeOptions, "path" | "env"> {
  /** Encrypts the backup. Without it, whoever has the file can open the door. */
  readonly password?: string;
}

/** Options of `planRestore`. */
export interface RestoreOptions extends Pick<HomeOptions, "path" | "env"> {
  /** Called if the backup is encrypted. */
  readonly password?: () => string | Promise<string>;
  /** Leaves every shelf as it is now, and so the gateway's tokens, users and webhooks. */
  readonly keepShelves?: boolean;
}

/** An entry of a shelf that a restore would add, change or remove. */
export interface ShelfChange {
  /** The shelf's name. */
  readonly shelf: string;
  /** The value in the home now, if there is one. */
  readonly now: unknown;
  /** The value in the backup, if there is one. */
  readonly restored: unknown;
}

/** A backup that has been checked, and what restoring it would do. Nothing is changed until `apply`. */
export interface RestorePlan {
  /** The state folder. */
  readonly path: string;
  /** When the backup was made, in ISO 8601; null for a plain copy of `home.db`. */
  readonly madeAt: string | null;
  /** The locks that the home would have. */
  readonly locks: readonly { readonly name: string; readonly serial: string }[];
  /** What is in the folder now: nothing, a damaged file, or a home with the same device key or with another. */
  readonly replaces: "nothing" | "damaged" | "same-key" | "other-key";
  /** Whether a personal key or a sign-in would be stored again, where there is none now. */
  readonly bringsBackCloudCredential: boolean;
  /** The differences on the shelves. */
  readonly changes: readonly ShelfChange[];
  /** Restores all or nothing. Gives the file that keeps what was replaced, or null if that was nothing. */
  apply(): Promise<string | null>;
}

import type { LockErrorCode } from "./errors.ts";

/** Where the bolt is, or what the lock is doing. */
export type LockState =
  | "locked"
  | "unlocked"
  | "partly-open"
  | "locking"
  | "unlocking"
  | "pulling"
  | "pulled"
  | "uncalibrated"
  | "calibrating"
  | "updating"
  | "unknown";

/** What is known of a lock. It is plain JSON. Without a link, `state` is `unknown` and `door` is null. */
export interface LockStatus {
  /** As `24310217-004711`. */
  readonly serial: string;
  /** The owner's name for the lock. */
  readonly name: string;
  /** Whether there is an authenticated link. */
  readonly connected: boolean;
  /** The newest state that the lock reported on this link. */
  readonly state: LockState;
  /** Whether the last move ended in a jam or a motor time-out. Do not trust `state` while this is set. */
  readonly jammed: boolean;
  /** Null without a working door sensor. */
  readonly door: "open" | "closed" | null;
  /** `level` is a percentage, or null when not known. */
  readonly battery: { readonly level: number | null; readonly charging: boolean };
  /** The strength in dBm of the advert that led to this link, or null. */
  readonly rssi: number | null;
  /** When the lock last reported its state, in ISO 8601, or null. */
  readonly updatedAt: string | null;
}

/** A move. `unlock` never pulls the latch; `open` unlocks and pulls once; `pull` needs an unlocked door. */
export type Move = "lock" | "unlock" | "open" | "pull";

/** What moved the bolt. `keypad` is a keypad or a fingerprint reader. */
export type Trigger =
  | "hand"
  | "button"
  | "remote"
  | "auto-lock"
  | "automatic"
  | "auto-unlock"
  | "pin"
  | "door-sensor"
  | "keypad"
  | "other";

/** Who moved the bolt: a cloud user's id, a PIN's index, or a fingerprint's or keypad entry's number. */
export interface Who {
  /** What `id` counts. */
  readonly kind: "user" | "pin" | "keypad";
  /** The number that the lock gave. */
  readonly id: number;
}

/** The part of a {@linkcode LockEvent} that depends on its type. */
export type LockEventDetail =
  /** The link came up or went down, or a try to connect failed in a new way. */
  | {
    readonly type: "connection";
    readonly connected: boolean;
    readonly problem: { readonly code: LockErrorCode; readonly message: string } | null;
  }
  /** The state changed. `initial` marks the first reading on a link, which need not be a change at the door. */
  | {
    readonly type: "state";
    readonly state: LockState;
    readonly jammed: boolean;
    readonly trigger: Trigger | null;
    readonly who: Who | null;
    readonly initial: boolean;
  }
  | { readonly type: "door"; readonly door: "open" | "closed" | null; readonly initial: boolean }
  | { readonly type: "battery"; readonly level: number | null; readonly charging: boolean; readonly initial: boolean }
  | { readonly type: "charging"; readonly phase: "started" | "stopped" | "full" }
  | {
    readonly type: "accessory-battery";
    readonly accessoryId: number;
    readonly level: number | null;
    readonly measuredAt: string;
  }
  /** The lock has log entries that nobody has read. Sent once a link. */
  | { readonly type: "log-waiting" }
  /** A move asked for through Latchkey ended. */
  | {
    readonly type: "move";
    readonly move: Move;
    readonly by: string | null;
    readonly outcome: "done" | LockErrorCode;
    readonly message: string | null;
    readonly durationMs: number;
  };

/** Something that happened to a lock, with its time in ISO 8601 and the status after it. It is plain JSON. */
export type LockEvent = LockEventDetail & { readonly at: string; readonly status: LockStatus };

/** How far a call has come. `accepted` comes once, when the lock takes a move's first command. */
export type Progress = "waiting" | "finding" | "connecting" | "accepted" | "locking" | "unlocking" | "pulling";

/** Options of every call that needs the lock. */
export interface CallOptions {
  /** Cancels the call. What has not been sent by then is never sent. A `LockError` as its reason is passed on. */
  readonly signal?: AbortSignal;
  /** The deadline, with the wait for a turn and for a link. Default 30,000; at most 600,000. */
  readonly timeoutMs?: number;
  /** Told of each stage. */
  readonly onProgress?: (progress: Progress) => void;
}

/** Options of a move. */
export interface MoveOptions extends CallOptions {
  /** Turns the motor until it meets resistance, wherever the lock believes the bolt is. For emergencies. */
  readonly force?: boolean;
  /**
   * Added to the deadline if the lock is busy holding its latch, which it can be set to do for a minute. Default 60,000
   * for a `lock` with no `timeoutMs`, and otherwise 0; at most 600,000.
   */
  readonly latchWaitMs?: number;
  /** Who asks, for the `move` event and the history. */
  readonly by?: string;
  /** The address that the request came from, for a home's history. */
  readonly client?: string;
}

/** The lock's settings, which are changed in the Tedee app or through the cloud. Times are in seconds. */
export interface LockSettings {
  /** Goes up with each change. */
  readonly revision: number;
  /** Locks by itself after an unlock. */
  readonly autoLock: boolean;
  /** The wait before it does. */
  readonly autoLockDelay: number;
  /** Locks by itself from partly open. */
  readonly implicitAutoLock: boolean;
  /** The wait before it does. */
  readonly implicitAutoLockDelay: number;
  /** The latch can be pulled. */
  readonly pullSpring: boolean;
  /** How long the latch is held. */
  readonly pullDuration: number;
  /** Other clients' unlocks also pull the latch. Latchkey's do not. */
  readonly autoPull: boolean;
  /** A long press of the button locks after a wait. */
  readonly postponedLock: boolean;
  /** That wait. */
  readonly postponedLockDelay: number;
  /** The button locks. */
  readonly buttonLock: boolean;
  /** The button unlocks. */
  readonly buttonUnlock: boolean;
}

/** One entry of the lock's own activity log. */
export interface LogEntry {
  /** Tedee's event number. */
  readonly event: number;
  /** In ISO 8601, or null. */
  readonly at: string | null;
  /** The lock's id in the cloud, or null. */
  readonly deviceId: number | null;
  /** A cloud user's id, or null. */
  readonly userId: number | null;
  /** The name of the PIN that was used, or null. */
  readonly pinAlias: string | null;
}

/** A piece of the activity log, which the lock has now erased. */
export interface LogPackage {
  /** The package as it came, in hex, so that nothing is lost when it cannot be read. */
  readonly raw: string;
  /** The entries that could be read. */
  readonly entries: readonly LogEntry[];
  /** False when part of `raw` could not be read. */
  readonly whole: boolean;
}

/**
 * A step of calibration. The bolt: `start`, turn by hand, `save-locked`, turn back, `save-unlocked`, within three
 * minutes. The spring: `spring-start`, then `spring-run`, which pulls the latch.
 */
export type CalibrationStep =
  | "start"
  | "save-locked"
  | "save-unlocked"
  | "cancel"
  | "spring-start"
  | "spring-run"
  | "spring-cancel";

/** `held` keeps the link up and reconnects. `on-demand` connects for a call and lets go when idle. */
export type LinkPolicy = "held" | "on-demand";

/** One lock. Calls take turns, 16 at most may wait, and failures are `LockError`s. */
export interface Lock extends AsyncDisposable {
  /** What is known now, from memory. */
  readonly status: LockStatus;
  /** How many moves asked of this object are running or waiting. */
  readonly pendingMoves: number;
  /** Reads state, battery and door from the lock. */
  refresh(options?: CallOptions): Promise<LockStatus>;
  /** Throws the bolt. Resolves when the lock reports `locked`. */
  lock(options?: MoveOptions): Promise<LockStatus>;
  /** Draws the bolt, and never pulls the latch. Resolves when the lock reports `unlocked`. */
  unlock(options?: MoveOptions): Promise<LockStatus>;
  /** Unlocks, then pulls the latch exactly once. Resolves at its release, or when it has been held for 3 s. */
  open(options?: MoveOptions): Promise<LockStatus>;
  /** Pulls the latch of an unlocked door, exactly once. */
  pull(options?: MoveOptions): Promise<LockStatus>;
  /**
   * Events from this call on, until the signal aborts or the lock is closed. The link is held meanwhile. A reader that
   * falls 1,000 events behind gets a `queue-full` error.
   */
  events(options?: { readonly signal?: AbortSignal }): AsyncIterableIterator<LockEvent>;
  /** Reads the settings. */
  settings(options?: CallOptions): Promise<LockSettings>;
  /** Reads the firmware version, as `2.4.23523`. */
  firmware(options?: CallOptions): Promise<string>;
  /** Runs one step of calibration. `save-unlocked` and `spring-run` resolve when the lock reports success. */
  calibrate(step: CalibrationStep, options?: CallOptions): Promise<void>;
  /**
   * Reads the activity log, **which erases it from the lock**. The next package is asked for only when the loop comes
   * round, so store each one inside the loop. The deadline applies to each package.
   */
  drainLog(options?: CallOptions): AsyncIterableIterator<LogPackage>;
  /** Cancels what is waiting and drops the link. */
  close(): Promise<void>;
}

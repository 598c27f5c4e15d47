import type { LockSettings } from "../../lock/mod.ts";
import type { SimReply } from "./route.ts";

/** What the simulated cloud sees of a lock, as through a Bridge. A `SimLock` is one. */
export interface BridgedLock {
  /** The cloud's id. */
  readonly id: number;
  /** As `24310217-004711`. */
  readonly serial: string;
  /** The owner's name for it. */
  name: string;
  /** The device type. */
  readonly type: number;
  /** Its P-256 point. */
  readonly publicKey: Uint8Array;
  /** Tedee's state number. */
  readonly state: number;
  /** 0, or how the last move failed. */
  readonly status: number;
  /** Tedee's door number. */
  readonly door: number;
  /** A percentage, or 255. */
  readonly battery: number;
  /** Whether it is charging. */
  readonly charging: boolean;
  /** Its settings. */
  settings: LockSettings;
  /** The motor's runs so far. */
  readonly moves: readonly string[];
  /** Runs a Bluetooth command, and gives its result byte. */
  operate(command: Uint8Array): number;
}

/** A registered device. */
export interface SimMobile {
  /** A UUID. */
  readonly id: string;
  /** The name that it gave. */
  readonly name: string;
  /** 0 iOS, 1 Android, 3 other. */
  readonly operatingSystem: number;
  /** Its P-256 point. */
  readonly publicKey: Uint8Array;
}

/** An entry of the activity history. */
export interface SimActivity {
  /** Unique. */
  readonly id: number;
  /** The lock. */
  readonly deviceId: number;
  /** Tedee's event number. */
  readonly event: number;
  /** In epoch milliseconds. */
  readonly at: number;
  /** Who, if known. */
  readonly username?: string;
  /** That user's id. Default 1. */
  readonly userId?: number;
  /** The name of the PIN or the fingerprint that was used. */
  readonly pinAlias?: string;
  /** The name of the access link that was used. */
  readonly accessLinkName?: string;
}

/** A keypad, fingerprint reader or door sensor. */
export interface SimAccessory {
  /** The cloud's id. */
  readonly id: number;
  /** The lock that it is paired with. */
  readonly lockId: number;
  /** 3 Keypad, 8 Door sensor, 9 Fingerprint reader, 10 Keypad PRO. */
  readonly type: number;
  /** A percentage. */
  readonly batteryLevel?: number;
}

/** A request that the simulated cloud received. */
export interface SimRequest {
  /** As `GET`. */
  readonly method: string;
  /** Under the API's base, as `/my/lock`; or `/oauth/authorize` or `/oauth/token`. */
  readonly path: string;
  /** The query. */
  readonly query: URLSearchParams;
  /** The headers, by names in lower case. */
  readonly headers: Readonly<Record<string, string | string[] | undefined>>;
  /** The body. */
  readonly body: string;
}

/** What can go wrong with the simulated cloud. Change it at any time. */
export interface SimCloudFaults {
  /** Every connection is cut at once. */
  down?: boolean;
  /** No request is answered. */
  hang?: boolean;
  /** No lock has a Bridge. */
  noBridge?: boolean;
  /** The Bridge has lost its locks. */
  disconnected?: boolean;
  /** This many moves run, and their connection is then cut with no reply. */
  loseMoveReplies?: number;
  /** Operations stay pending. */
  stuckOperations?: boolean;
  /** Every sign-in ends with this OAuth error, such as `access_denied`. */
  signInError?: string;
  /** Sees each request first. A reply that it gives is sent in place of the real one. */
  intercept?: (request: SimRequest) => SimReply | undefined | Promise<SimReply | undefined>;
}

/** At most `requests` in each window of `windowMs`. */
export interface SimRateLimit {
  /** How many. */
  requests: number;
  /** In how long. */
  windowMs: number;
}

// What can be wrong with a gateway. docs/troubleshooting.md explains each code to an owner.
import type { HomeProblem } from "../../home/mod.ts";

/** Each code, with the log's message for when such a problem begins. */
export const HEADLINES = {
  "disk-full": "The disk is full",
  "disk-read-only": "The disk is read-only",
  "disk-busy": "Another program holds the home",
  "disk-damaged": "The home is damaged",
  "disk-failing": "The disk is failing",
  "clock-behind": "This machine's clock is behind",
  "clock-ahead": "This machine's clock is ahead",
  "no-credential": "Certificates cannot be renewed",
  "renewal-failing": "A certificate was not renewed",
  "certificate-ending": "A certificate is about to expire",
  "certificate-expired": "A certificate has expired",
  "key-token-unusable": "The token that holds the device key cannot be used",
  "radio-down": "A radio does not work",
  "lock-unreachable": "A lock cannot be reached",
  "lock-in-use": "A process that does not answer holds a lock's link",
  "lock-impostor": "A device that answers as a lock cannot prove it",
  "lock-no-time": "A lock has lost its clock",
  "lock-factory-reset": "A lock was reset to factory settings",
  "lock-refuses": "A lock does not let the gateway in",
  "lock-uncalibrated": "A lock is not calibrated",
  "lock-taken": "Refusing a lock that another gateway serves",
  "link-unstable": "A lock's link keeps dropping",
  "battery-low": "A lock's battery is low",
  "broker-unreachable": "No connection to the MQTT broker; trying again",
  "broker-drops-publishes": "The MQTT broker drops what the gateway publishes",
  "broker-retains-commands": "MQTT commands come flagged as retained",
  "bridge-client-clock": "A Bridge client's clock is off",
  "webhook-failing": "A callback's receiver fails",
} as const satisfies Record<HomeProblem["code"], string> & Record<string, string>;

export type ProblemCode = keyof typeof HEADLINES;

/** Something that is wrong now, as a part of the gateway reports it. Its texts hold no secret. */
export interface Finding {
  readonly code: ProblemCode;
  /** The one lock that it is about, or null. */
  readonly serial: string | null;
  readonly cause: string;
  readonly cure: string;
  /** Tells apart problems of one code that have no serial, such as two radios. */
  readonly subject?: string;
  /** With no serial, the locks that it affects. Default: all. */
  readonly locks?: ReadonlySet<string>;
  /** More members for the log's warning. */
  readonly fields?: Readonly<Record<string, unknown>>;
  /** When it began, by `performance.now()`. Default: when it was first reported. */
  readonly beganAt?: number;
  /** It is no problem until it has lasted this long. */
  readonly graceMs?: number;
  /** For what only a request can show: it ends this long after it was last reported. */
  readonly lapseMs?: number;
}

/** A finding as it is shown. */
export interface HealthProblem extends Pick<Finding, "code" | "serial" | "cause" | "cure"> {
  readonly since: string;
}

/** Whatever passes sooner is not worth an owner's attention. A dropped link is back within 25 s of a passing fault. */
export const GRACE_MS = 30_000;

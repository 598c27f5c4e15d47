// A lock's status in words.
import type { Tone } from "../dom.ts";
import type { Status } from "../types.ts";
import { DAY_MS, HOUR_MS } from "../words.ts";

const CERTIFICATE_WARNING_MS = 3 * DAY_MS;

type Look = readonly [label: string, icon: string, tone: Tone];

const UNKNOWN: Look = ["Unknown", "query", ""];
const JAMMED: Look = ["Jammed", "alert", "bad"];
const STATES: Readonly<Record<string, Look>> = {
  "locked": ["Locked", "shut", "good"],
  "unlocked": ["Unlocked", "ajar", "warn"],
  "partly-open": ["Half locked", "ajar", "warn"],
  "locking": ["Locking…", "turning", ""],
  "unlocking": ["Unlocking…", "turning", ""],
  "pulling": ["Opening…", "turning", ""],
  "pulled": ["Latch pulled", "door", "warn"],
  "uncalibrated": ["Not calibrated", "alert", "bad"],
  "calibrating": ["Calibrating…", "turning", ""],
  "updating": ["Updating…", "turning", ""],
};

/** `status` is null while the gateway is lost. */
export function lookOf(status: Status | null): Look {
  if (!status) return UNKNOWN;
  if (!status.connected) return ["Not connected", "query", ""];
  if (status.jammed) return JAMMED;
  // A bolt thrown into the air secures nothing.
  if (status.state === "locked" && status.door === "open") return ["Bolt out, door open", "door", "warn"];
  return STATES[status.state] ?? UNKNOWN;
}

export function stateLabel(state: string): string | undefined {
  return STATES[state]?.[0];
}

export function signalText(rssi: number | null): string {
  return rssi === null ? "–" : rssi >= -70 ? "Strong" : rssi >= -85 ? "Fair" : "Weak";
}

export function certificateWarning(expiresAt: string): string {
  const left = Date.parse(expiresAt) - Date.now();
  if (left > CERTIFICATE_WARNING_MS) return "";
  const cure = "To renew it, the gateway must reach the Tedee cloud: run “latchkey doctor” there.";
  if (left <= 0) return `The certificate for this lock has run out. ${cure}`;
  const [size, unit] = left > 2 * DAY_MS ? [DAY_MS, "day"] as const : [HOUR_MS, "hour"] as const;
  const when = left < HOUR_MS
    ? "within the hour"
    : new Intl.RelativeTimeFormat("en").format(Math.floor(left / size), unit);
  return `The certificate for this lock runs out ${when}. ${cure}`;
}

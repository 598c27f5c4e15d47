// Tedee's activity events. Each row gives the number of its first name; the rest count up.
const ROWS: Readonly<Record<number, readonly string[]>> = {
  32: ["locked remotely", "unlocked remotely", "locked by button", "unlocked by button"],
  36: ["locked automatically", "unlocked automatically", "locked by hand", "unlocked by hand"],
  40: ["jammed", "powered off", "powered on", "calibrated"],
  46: ["charging started", "partly opened by hand", "partly opened by button", "partly opened automatically"],
  50: ["charging stopped", "pulled remotely", "pulled automatically", "pulled by hand", "partly opened remotely"],
  55: ["auto-pulled remotely", "locked after a delay"],
  57: ["unlocked by HomeKit", "partly opened by HomeKit", "locked by HomeKit", "pulled by HomeKit"],
  61: ["unlocked by PIN", "wrong PIN", "pulled by PIN", "partly opened by PIN", "locked by PIN", "locked by keypad"],
  67: ["force-unlocked", "force-unlocked by PIN"],
  74: ["calibration lost", "PIN not allowed", "auto-pulled by PIN"],
  77: ["unlocked by fingerprint", "force-unlocked by fingerprint", "partly opened by fingerprint"],
  80: ["pulled by fingerprint", "auto-pulled by fingerprint"],
  83: ["door opened", "door closed", "door sensor not calibrated", "door open too long", "pulled by auto-unlock"],
  88: ["unlocked by Matter", "partly opened by Matter", "locked by Matter", "pulled by Matter"],
  92: ["auto-pulled by Matter", "force-unlocked by Matter"],
  224: ["firmware updated by Bridge", "firmware updated by phone"],
  226: ["locked by access link", "locked by Bridge API", "unlocked by access link", "unlocked by Bridge API"],
  230: ["pulled by access link", "pulled by Bridge API", "partly opened by access link", "partly opened by Bridge API"],
  234: ["auto-pulled by access link", "auto-pulled by Bridge API"],
  10000: ["gate opened remotely", "gate opened by access link"],
};

/**
 * Words for an event number of the lock's log or the cloud's activity. The words may change; the numbers do not.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { eventName } from "@latchkey/tedee/lock";
 *
 * assert.equal(eventName(42), "powered on");
 * assert.equal(eventName(7), "event 7");
 * ```
 */
export function eventName(event: number): string {
  for (const [first, names] of Object.entries(ROWS)) {
    const name = names[event - Number(first)];
    if (name) return name;
  }
  return `event ${event}`;
}

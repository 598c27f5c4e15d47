// The commands, replies and events inside a session. Every reader takes extra trailing bytes.
import { readUint } from "../internal/bytes.ts";
import { LockError } from "./errors.ts";
import type { LockSettings, LockState, LockStatus, Trigger, Who } from "./types.ts";

export const Op = {
  battery: 0x0c,
  firmware: 0x11,
  settings: 0x20,
  log: 0x2d,
  door: 0x37,
  lock: 0x50,
  unlock: 0x51,
  pull: 0x52,
  state: 0x5a,
  setTime: 0x71,
  timeVerdict: 0x7b,
} as const;

export const Result = { ok: 0, error: 2, busy: 3, notFound: 4 } as const;

export const POSITION_LOST = 9;
export const UNPULLING = 255;

const STATES: readonly LockState[] = [
  "uncalibrated",
  "calibrating",
  "unlocked",
  "partly-open",
  "unlocking",
  "locking",
  "locked",
  "pulled",
  "pulling",
  "unknown",
];
const UPDATING = 18;

const TRIGGERS: Readonly<Record<number, Trigger>> = {
  0x00: "hand",
  0x01: "button",
  0x02: "remote",
  0x04: "auto-lock",
  0x05: "automatic",
  0x08: "auto-unlock",
  0x0a: "pin",
  0x10: "door-sensor",
  0x17: "keypad",
};

/** The name of a state number, as the lock, the cloud and the Bridge use them. Any other number is `unknown`. */
export function stateName(code: number): LockState {
  return code === UPDATING ? "updating" : STATES[code] ?? "unknown";
}

/** The number of a state. `unknown` is 9. */
export function stateCode(state: LockState): number {
  return state === "updating" ? UPDATING : STATES.indexOf(state);
}

/** Where the lock says that it is. */
export interface StateReport {
  readonly type: "state";
  readonly code: number;
  readonly state: LockState;
  /** 0 for none, 1 for a jam, 2 for a motor time-out. */
  readonly fault: number;
  /** Whether it came as an event. A reply may still carry the fault of a move long past. */
  readonly pushed: boolean;
  readonly trigger: Trigger | null;
  readonly who: Who | null;
}

/** Something that the lock said about itself, in an event or in a reply. */
export type Fact =
  | StateReport
  | { readonly type: "door"; readonly door: LockStatus["door"] }
  | { readonly type: "battery"; readonly level?: number | null; readonly charging: boolean }
  | { readonly type: "charging"; readonly phase: "started" | "stopped" | "full" }
  | {
    readonly type: "accessory-battery";
    readonly accessoryId: number;
    readonly level: number | null;
    readonly measuredAt: string;
  }
  | { readonly type: "calibration-ended"; readonly result: number }
  | { readonly type: "log-waiting" }
  | { readonly type: "time-wanted" };

/** The facts in one message. One that is cut short or not known has none. */
export function readFacts(message: Uint8Array): Fact[] {
  const [code, first, second] = message;
  const answered = first === Result.ok;
  switch (code) {
    case 0xba:
      return [...readState(message.subarray(1), true), ...readDoor(message[8])];
    case Op.state:
      return answered ? readState(message.subarray(2, 4), false) : [];
    case Op.door:
      return answered ? readDoor(second) : [];
    case 0xa0:
      return readBattery(message.subarray(1));
    case Op.battery:
      return answered ? readBattery(message.subarray(2)) : [];
    case 0xbc:
      return [{ type: "battery", level: percent(first), charging: true }, { type: "charging", phase: "started" }];
    case 0xbd:
      return [{ type: "battery", level: percent(first), charging: false }, { type: "charging", phase: "stopped" }];
    case 0xbe:
      return [{ type: "battery", charging: false }, { type: "charging", phase: "full" }];
    case 0xd5:
      return message.length < 10 ? [] : [{
        type: "accessory-battery",
        level: percent(first),
        measuredAt: new Date(readUint(message.subarray(2, 6)) * 1000).toISOString(),
        accessoryId: readUint(message.subarray(6, 10)),
      }];
    case 0xb3:
    case 0xbf:
      return first === undefined ? [] : [{ type: "calibration-ended", result: first }];
    case 0xa5:
      return [{ type: "log-waiting" }];
    case 0xa4:
      return [{ type: "time-wanted" }];
    default:
      return [];
  }
}

function readState(data: Uint8Array, pushed: boolean): Fact[] {
  const [code, fault, cause] = data;
  if (code === undefined || fault === undefined) return [];
  const trigger = cause === undefined ? null : TRIGGERS[cause] ?? "other";
  const who = data.length >= 7 ? readWho(trigger, readUint(data.subarray(3, 7))) : null;
  return [{ type: "state", code, state: stateName(code), fault, pushed, trigger, who }];
}

function readWho(trigger: Trigger | null, id: number): Who | null {
  // 0 is nobody among users, but it is the first PIN.
  if (trigger === "pin" || trigger === "keypad") return { kind: trigger, id };
  return id === 0 ? null : { kind: "user", id };
}

function readDoor(code: number | undefined): Fact[] {
  return code === undefined ? [] : [{ type: "door", door: code === 2 ? "open" : code === 3 ? "closed" : null }];
}

function readBattery([level, charging]: Uint8Array): Fact[] {
  return level === undefined ? [] : [{ type: "battery", level: percent(level), charging: charging === 1 }];
}

function percent(level: number | undefined): number | null {
  return level !== undefined && level <= 100 ? level : null;
}

export function readFirmware(data: Uint8Array): string {
  requireLength(data, 4, "firmware version");
  return `${data[0]}.${data[1]}.${readUint(data.subarray(2, 4))}`;
}

export function readSettings(data: Uint8Array): LockSettings {
  requireLength(data, 11, "settings");
  const flag = (bit: number): boolean => (data[2]! >> bit & 1) === 1;
  const word = (offset: number): number => readUint(data.subarray(offset, offset + 2));
  return {
    revision: word(0),
    autoLock: flag(7),
    autoLockDelay: word(3),
    implicitAutoLock: flag(6),
    implicitAutoLockDelay: word(9),
    pullSpring: flag(5),
    pullDuration: word(5),
    autoPull: flag(4),
    postponedLock: flag(3),
    postponedLockDelay: word(7),
    buttonLock: flag(2),
    buttonUnlock: flag(1),
  };
}

export function requireLength(data: Uint8Array, length: number, what: string): void {
  if (data.length >= length) return;
  throw new LockError(
    "protocol",
    `The lock's ${what} came in ${data.length} bytes, not ${length}. Update its firmware in the Tedee app.`,
  );
}

import { randomInt } from "node:crypto";
import { VERSION } from "../../internal/version.ts";
import type { EnrolledLock, Home } from "../../home/mod.ts";
import { type LockSettings, type LockStatus, stateCode } from "../../lock/mod.ts";
import type { Known } from "./details.ts";

/** The Bridge's own word for it. Homebridge takes null for a flat battery. */
const BATTERY_NOT_KNOWN = 255;
const DOOR_CODES = { open: 2, closed: 3 };

export function flag(value: boolean | null): 0 | 1 {
  return value ? 1 : 0;
}

export function bridgeObject(home: Home): Record<string, unknown> {
  return {
    name: "Latchkey",
    currentTime: new Date().toISOString(),
    serialNumber: bridgeSerial(home),
    ssid: "Latchkey",
    isConnected: flag(home.cloudReachable),
    version: VERSION,
    wifiVersion: VERSION,
  };
}

/** Made once, since Home Assistant knows a Bridge by it. Digits 5 and 6 say "a Bridge". */
function bridgeSerial(home: Home): string {
  const shelf = home.shelf<string>("bridge", { deferred: true });
  const stored = shelf.get("serial");
  if (stored !== undefined) return stored;
  const digits = (count: number) => String(randomInt(10 ** count)).padStart(count, "0");
  const made = `${digits(4)}01${digits(2)}-${digits(6)}`;
  shelf.add("serial", made);
  return shelf.get("serial") ?? made;
}

export function lockObject(enrolled: EnrolledLock, status: LockStatus, known: Known): Record<string, unknown> {
  return {
    id: enrolled.id,
    type: enrolled.type,
    name: enrolled.name,
    serialNumber: enrolled.serial,
    isConnected: flag(status.connected),
    rssi: status.rssi ?? 0,
    deviceRevision: known.settings?.revision ?? 0,
    version: known.firmware ?? "unknown",
    ...position(status),
    batteryLevel: status.battery.level ?? BATTERY_NOT_KNOWN,
    isCharging: flag(status.battery.charging),
    deviceSettings: known.settings && settingsObject(known.settings),
  };
}

/** `doorState` is not in Tedee's specification, but Home Assistant reads it, and resets it when it is left out. */
export function position(
  status: Pick<LockStatus, "state" | "jammed" | "door">,
): Record<"state" | "jammed" | "doorState", number> {
  return {
    state: stateCode(status.state),
    jammed: flag(status.jammed),
    doorState: status.door === null ? 0 : DOOR_CODES[status.door],
  };
}

export function device({ type, id, serial }: EnrolledLock): Record<string, string | number> {
  return { deviceType: type, deviceId: id, serialNumber: serial };
}

function settingsObject(settings: LockSettings): Record<string, number> {
  return {
    autoLockEnabled: flag(settings.autoLock),
    autoLockDelay: settings.autoLockDelay,
    autoLockImplicitEnabled: flag(settings.implicitAutoLock),
    autoLockImplicitDelay: settings.implicitAutoLockDelay,
    pullSpringEnabled: flag(settings.pullSpring),
    pullSpringDuration: settings.pullDuration,
    autoPullSpringEnabled: flag(settings.autoPull),
    postponedLockEnabled: flag(settings.postponedLock),
    postponedLockDelay: settings.postponedLockDelay,
    buttonLockEnabled: flag(settings.buttonLock),
    buttonUnlockEnabled: flag(settings.buttonUnlock),
  };
}

import * as v from "valibot";
import type { CloudCallOptions } from "./deadline.ts";
import { date, flag, id, int, listOf, maybe, named, orElse, type Schema, text } from "./fields.ts";
import { type AccessLevel, accessLevel, type Schedule, withSchedule } from "./schedule.ts";
import type { Transport } from "./transport.ts";

/** A lock, Bridge, keypad, gate or dry contact. */
export interface Device {
  /** Changes when the device is added to an account again. */
  readonly id: number;
  /** The owner's name for it. */
  readonly name: string;
  /** As `24310217-004711`. It never changes. */
  readonly serialNumber: string;
  /**
   * 1 Bridge, 2 Lock PRO, 3 Keypad, 4 Lock GO, 5 Gate, 6 Dry contact, 8 Door sensor, 9 Fingerprint reader, 10 Keypad PRO,
   * 12 Z-Wave lock, 13 Lock PRO 2; 0 if not given.
   */
  readonly type: number;
  /** A percentage, or null when it has no battery or the level is not known. */
  readonly batteryLevel: number | null;
  /** Whether the cloud can reach it now. Null for a lock without a Bridge. */
  readonly isConnected: boolean | null;
  /** What this user may do with it. */
  readonly accessLevel: AccessLevel | null;
  /** The limits of this user's access, if it is shared with them. */
  readonly accessDetails: (Schedule & { readonly remoteAccessDisabled: boolean }) | null;
  /** The owner's UUID. */
  readonly userIdentity: string | null;
  /** When it was added to the account. */
  readonly created: Date | null;
  /** Its time zone's name. */
  readonly timeZone: string | null;
  /** Its firmware. `softwareType` is 0 for the device and 1 for its Wi-Fi module. */
  readonly softwareVersions: readonly {
    readonly softwareType: number | null;
    readonly version: string;
    readonly updateAvailable: boolean;
  }[];
}

/** What a lock last told the cloud through its Bridge. */
export interface CloudLockState {
  /** Tedee's number, such as 2 for unlocked and 6 for locked. `stateName` in `@latchkey/tedee/lock` names it. */
  readonly state: number | null;
  /** Whether the last move failed. Do not trust `state` while this is set. */
  readonly jammed: boolean;
  /** Null without a working door sensor. */
  readonly door: "open" | "closed" | null;
  /** A percentage, or null when not known. */
  readonly batteryLevel: number | null;
  /** Whether it is charging. */
  readonly isCharging: boolean;
  /** When `state` last changed. */
  readonly changedAt: Date | null;
}

/** A lock's settings: switches such as `autoLockEnabled`, and times in seconds such as `autoLockDelay`. */
export type CloudLockSettings =
  & {
    readonly [
      Switch in
        | `${"autoLock" | "autoLockImplicit" | "autoLockAfterDoorClosed" | "postponedLock"}Enabled`
        | `${"pullSpring" | "autoPullSpring" | "buttonLock" | "buttonUnlock"}Enabled`
        | `${"openDoorAlert" | "doorStateEventLogging"}Enabled`
        | "isAsync"
    ]: boolean | null;
  }
  & {
    readonly [
      Time in
        | `${"autoLock" | "autoLockImplicit" | "postponedLock"}Delay`
        | "pullSpringDuration"
        | "openDoorAlertThreshold"
    ]: number | null;
  };

/** A lock's link to the cloud and its state. */
export interface LockSync {
  /** The lock. */
  readonly id: number;
  /** Whether the cloud can reach it now. Null for a lock without a Bridge. */
  readonly isConnected: boolean | null;
  /** Null when the lock has no Bridge or is not connected. */
  readonly deviceState: CloudLockState | null;
}

/** A lock, as the cloud knows it. */
export interface CloudLock extends Device, LockSync {
  /** Its Bridge's id. */
  readonly connectedToId: number | null;
  /** Null for a private lock. */
  readonly organizationId: number | null;
  /** Its settings. */
  readonly deviceSettings: CloudLockSettings | null;
  /** Whether the cloud holds settings that the lock has not taken yet. Null if it does not say. */
  readonly settingsPending: boolean | null;
  /** Keypads and sensors that are paired with it. */
  readonly accessories: readonly { readonly id: number; readonly deviceType: number | null }[];
}

/** Everything in an account, by kind. */
export interface DeviceList {
  /** Locks. */
  readonly locks: readonly CloudLock[];
  /** Bridges. */
  readonly bridges: readonly Device[];
  /** Keypads. */
  readonly keypads: readonly Device[];
  /** Gate controllers. */
  readonly gates: readonly Device[];
  /** Dry contacts. */
  readonly dryContacts: readonly Device[];
}

/** Tedee's own devices. They need `Device.Read`. */
export interface Devices {
  /** Everything in the account. */
  list(options?: CloudCallOptions): Promise<DeviceList>;
}

const known = maybe(v.boolean());
const number = maybe(int);
const percentage = maybe(v.pipe(int, v.minValue(0), v.maxValue(100)));

const state: Schema<CloudLockState> = v.pipe(
  v.object({
    state: number,
    stateChangeResult: orElse(int, 0),
    doorState: named([null, null, "open", "closed"]),
    batteryLevel: percentage,
    isCharging: flag,
    lastStateChangedDate: maybe(date),
  }),
  v.transform(({ stateChangeResult, doorState, lastStateChangedDate, ...rest }) => ({
    ...rest,
    jammed: stateChangeResult > 0,
    door: doorState,
    changedAt: lastStateChangedDate,
  })),
);

const settings: Schema<CloudLockSettings> = v.object({
  autoLockEnabled: known,
  autoLockDelay: number,
  autoLockImplicitEnabled: known,
  autoLockImplicitDelay: number,
  autoLockAfterDoorClosedEnabled: known,
  postponedLockEnabled: known,
  postponedLockDelay: number,
  pullSpringEnabled: known,
  pullSpringDuration: number,
  autoPullSpringEnabled: known,
  buttonLockEnabled: known,
  buttonUnlockEnabled: known,
  openDoorAlertEnabled: known,
  openDoorAlertThreshold: number,
  doorStateEventLoggingEnabled: known,
  isAsync: known,
});

const battery = maybe(v.object({ batteryLevel: percentage }));
const revisions = maybe(v.object({ deviceRevision: int, targetDeviceRevision: int }));

/**
 * Also reads the names that two fields had before v1.35, drops what is remembered of a lock out of reach, and works out
 * the fields that the cloud has in other places.
 */
function tidied<T>(schema: Schema<T>, kind: "lock" | "other" = "lock"): Schema<T> {
  const tidy = (input: Record<string, unknown>): unknown => {
    const reported = input.deviceState ?? input.lockProperties;
    const deviceState = input.isConnected === false ? null : reported;
    const revision = v.parse(revisions, input);
    return {
      ...input,
      deviceState,
      accessDetails: input.accessDetails ?? input.shareDetails,
      // A keypad sleeps between uses, so its last level counts although it is not connected.
      batteryLevel: v.parse(battery, kind === "lock" ? deviceState : reported)?.batteryLevel ??
        input.batteryLevel,
      settingsPending: revision && revision.targetDeviceRevision > revision.deviceRevision,
    };
  };
  return v.pipe(v.looseObject({}), v.transform(tidy), schema);
}

const deviceFields = {
  id: int,
  name: text,
  serialNumber: text,
  type: orElse(int, 0),
  batteryLevel: percentage,
  isConnected: known,
  accessLevel,
  accessDetails: maybe(withSchedule(v.object({ remoteAccessDisabled: flag }))),
  userIdentity: maybe(id),
  created: maybe(date),
  timeZone: maybe(v.string()),
  softwareVersions: orElse(listOf(v.object({ softwareType: number, version: v.string(), updateAvailable: flag })), []),
};

export const lockSync: Schema<LockSync> = tidied(
  v.object({ id: int, isConnected: known, deviceState: maybe(state) }),
);

export const cloudLock: Schema<CloudLock> = tidied(v.object({
  ...deviceFields,
  deviceState: maybe(state),
  connectedToId: number,
  organizationId: number,
  deviceSettings: maybe(settings),
  settingsPending: known,
  accessories: orElse(listOf(v.object({ id: int, deviceType: number })), []),
}));

const others = orElse(listOf<Device>(tidied(v.object(deviceFields), "other")), []);

const deviceList: Schema<DeviceList> = v.object({
  locks: v.nullable(listOf(cloudLock), []),
  bridges: others,
  keypads: others,
  gates: others,
  dryContacts: others,
});

export function devices(transport: Transport): Devices {
  const query = { IncludeAccessories: true };
  return {
    list: (options) =>
      transport.send({ path: "/my/device/details", query, scope: "Device.Read", result: deviceList }, options),
  };
}

// Changing a lock's name and settings. The cloud keeps whatever is left out, so only the changes are sent.
import * as v from "valibot";
import { invalid, label, whole } from "./check.ts";
import type { CloudCallOptions } from "./deadline.ts";
import type { CloudLockSettings } from "./devices.ts";
import { int, maybe } from "./fields.ts";
import { given, ifGiven } from "./patch.ts";
import type { Meanings } from "./reply.ts";
import type { Transport } from "./transport.ts";

/** What to change on a lock. What is left out stays as it is. */
export interface LockChanges {
  /** A new name. */
  readonly name?: string;
  /** New settings. Times are 1 to 65,535 seconds, and `openDoorAlertThreshold` is 60 to 3,600. */
  readonly deviceSettings?: { readonly [Name in keyof CloudLockSettings]?: NonNullable<CloudLockSettings[Name]> };
  /** Must be true for `pullSpringEnabled: false`, which erases the spring's calibration. */
  readonly eraseSpringCalibration?: boolean;
}

/** What the cloud has stored. The lock takes new settings later, from a Bridge or the Tedee app. */
export interface LockUpdate {
  /** The revision of the cloud's record. */
  readonly revision: number | null;
  /** The revision that the lock will have once it has taken the settings. */
  readonly targetDeviceRevision: number | null;
}

/** The lock keeps each time in two bytes. */
const SECONDS = [1, 65_535] as const;

const KINDS: Readonly<Record<keyof CloudLockSettings, "switch" | readonly [min: number, max: number]>> = {
  autoLockEnabled: "switch",
  autoLockDelay: SECONDS,
  autoLockImplicitEnabled: "switch",
  autoLockImplicitDelay: SECONDS,
  autoLockAfterDoorClosedEnabled: "switch",
  postponedLockEnabled: "switch",
  postponedLockDelay: SECONDS,
  pullSpringEnabled: "switch",
  pullSpringDuration: SECONDS,
  autoPullSpringEnabled: "switch",
  buttonLockEnabled: "switch",
  buttonUnlockEnabled: "switch",
  openDoorAlertEnabled: "switch",
  openDoorAlertThreshold: [60, 3600],
  doorStateEventLoggingEnabled: "switch",
  isAsync: "switch",
};

const meanings: Meanings = {
  409: ["refused", "Somebody else changed the lock just now, so nothing was changed. Look at it, and try again."],
};

export async function updateLock(
  transport: Transport,
  id: number,
  { name, deviceSettings, eraseSpringCalibration }: LockChanges,
  options?: CloudCallOptions,
): Promise<LockUpdate> {
  const changes = given({
    name: ifGiven(name, (text) => label("The name", text)),
    deviceSettings: ifGiven(deviceSettings, checkSettings),
  });
  if (deviceSettings?.pullSpringEnabled === false && eraseSpringCalibration !== true) {
    invalid("Turning the pull spring off erases its calibration. To agree, set eraseSpringCalibration.");
  }
  const { revision } = await transport.send({
    path: `/my/lock/${whole("The lock's id", id)}`,
    scope: "Device.Read",
    result: v.object({ revision: int }),
  }, options);
  return await transport.send({
    method: "PATCH",
    path: "/my/lock",
    body: { id, revision, ...changes },
    scope: "Device.ReadWrite",
    meanings,
    result: v.object({ revision: maybe(int), targetDeviceRevision: maybe(int) }),
  }, options);
}

function checkSettings(settings: object): object {
  const changes = given(settings);
  for (const [name, value] of Object.entries(changes)) {
    if (!Object.hasOwn(KINDS, name)) invalid(`The settings are ${Object.keys(KINDS).join(", ")}.`);
    const kind = KINDS[name as keyof CloudLockSettings];
    if (kind !== "switch") whole(name, value as number, ...kind);
    else if (typeof value !== "boolean") invalid(`${name} must be true or false.`);
  }
  return changes;
}

// Which key a setup enrols with: the stored one, a given one or a new one, in the home or in a token.
import { equalBytes, toHex } from "../internal/bytes.ts";
import { type DeviceKey, isInToken, newDeviceKey, publicKeyOf } from "./device_key.ts";
import type { Enrolment } from "./enrolment.ts";
import { HomeError } from "./errors.ts";
import type { TokenOptions } from "./pkcs11/token.ts";
import type { SetupOptions } from "./types.ts";

export interface ChosenKey {
  readonly privateKey: DeviceKey;
  /** The registration that the home has for it. */
  readonly knownId: string | null;
  /** Whether it was made just now, so that the account cannot know it. */
  readonly isNew: boolean;
}

export async function chooseKey(
  enrolment: Enrolment,
  { deviceKey, mobileId, pkcs11, retryPin, signal }: SetupOptions,
  place: Pick<TokenOptions, "folder" | "env">,
): Promise<ChosenKey> {
  const stored = enrolment.device();
  const knownId = stored?.mobileId ?? null;
  const checkIsEnrolledKey = async (key: DeviceKey | undefined) => {
    if (!key || !stored || knownId === null) return;
    if (!equalBytes(await publicKeyOf(key), await publicKeyOf(stored.privateKey))) throw enrolledWithAnother();
  };
  await checkIsEnrolledKey(deviceKey);

  const previous = stored && isInToken(stored.privateKey) ? stored.privateKey : undefined;
  const uri = pkcs11 ?? (retryPin && !deviceKey ? previous?.uri : undefined);
  if (uri === undefined) {
    if (retryPin) throw new HomeError("invalid", "The device key is in no token, so there is no PIN to try.");
    const existing = deviceKey ?? stored?.privateKey;
    if (!existing && mobileId !== undefined) throw registrationNeedsKey();
    return { privateKey: existing ?? await newDeviceKey(), knownId, isNew: !existing };
  }

  const { provisionKey } = await import("./pkcs11/provision.ts");
  const imported = deviceKey && { pkcs8: deviceKey, point: toHex(await publicKeyOf(deviceKey)) };
  const insteadOfNewKey = knownId !== null
    ? enrolledWithAnother()
    : mobileId !== undefined
    ? registrationNeedsKey()
    : undefined;
  const privateKey = await provisionKey({ uri, imported, previous, insteadOfNewKey }, { ...place, retryPin, signal });
  await checkIsEnrolledKey(privateKey);
  // Stored at once, so that a setup that fails in the cloud leaves no stray key in the token when it is run again.
  enrolment.saveDevice({ privateKey, mobileId: knownId });
  return { privateKey, knownId, isNew: false };
}

function enrolledWithAnother(): HomeError {
  return new HomeError(
    "invalid",
    "This machine is enrolled with another key. Run `latchkey forget` first, or set LATCHKEY_HOME to a new folder.",
  );
}

function registrationNeedsKey(): HomeError {
  return new HomeError("invalid", "A registration works only with the key that made it. Give that key with --key.");
}

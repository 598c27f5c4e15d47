import type { Certificate, TedeeCloud } from "../cloud/mod.ts";
import { toHex } from "../internal/bytes.ts";
import type { Env } from "../internal/env.ts";
import { codeOf, messageOf } from "../internal/text.ts";
import { parseSerial } from "../lock/mod.ts";
import type { Account } from "./account.ts";
import type { HomeClock } from "./clock.ts";
import type { Database } from "./database.ts";
import { isInToken, publicKeyOf } from "./device_key.ts";
import { chooseKey } from "./device_key_choice.ts";
import type { Enrolment, LockIdentity } from "./enrolment.ts";
import { HomeError } from "./errors.ts";
import { takeFileLock } from "./file_lock.ts";
import { checkCertificate } from "./renewal.ts";
import type { SetupOptions, SetupResult } from "./types.ts";

/** The cloud's ways to say that this device gets no certificate for this lock. Others fail the whole setup. */
const REFUSALS = ["forbidden", "not-found", "refused"];

interface Parts {
  readonly database: Database;
  readonly enrolment: Enrolment;
  readonly account: Account;
  readonly clock: HomeClock;
  readonly env: Env | undefined;
}

interface Fetched {
  readonly granted: (readonly [LockIdentity, Certificate])[];
  readonly refused: (readonly [LockIdentity, unknown])[];
}

/**
 * Enrols this machine. The key is stored before it is registered and the registration as soon as it is confirmed, so
 * that no failure leads to a second one. The locks are stored together, at the end.
 */
export async function runSetup(
  { database, enrolment, account, clock, env }: Parts,
  options: SetupOptions,
): Promise<SetupResult> {
  const { signal } = options;
  using _alone = await takeFileLock(database.folder, "setup", signal);
  const { privateKey, knownId, isNew } = await chooseKey(enrolment, options, { folder: database.folder, env });
  const publicKey = await publicKeyOf(privateKey);
  const cloud = await account.cloud(options.personalKey);
  const { locks, skipped } = await listLocks(cloud, signal);

  let mobileId = options.mobileId ?? knownId;
  let fetched = mobileId === null ? undefined : await fetchCertificates(cloud, mobileId, locks, signal);
  let registered = false;
  if (!fetched?.granted.length && options.mobileId === undefined) {
    const name = await registrationName(publicKey);
    const mobiles = isNew ? [] : await cloud.mobiles.list({ signal });
    const found = mobiles.find(({ id }) => id === knownId) ?? mobiles.find((mobile) => mobile.name === name);
    if (knownId === null) enrolment.saveDevice({ privateKey, mobileId: null });
    registered = !found;
    mobileId = found?.id ?? await cloud.mobiles.register({ name, publicKey }, { signal });
    enrolment.saveDevice({ privateKey, mobileId });
    if (mobileId !== knownId) fetched = await fetchCertificates(cloud, mobileId, locks, signal);
  }

  const { granted, refused } = fetched!;
  if (granted.length === 0) throw refused[0]![1];
  for (const [, certificate] of granted) checkCertificate(certificate, publicKey);
  database.transaction(() => {
    enrolment.saveDevice({ privateKey, mobileId });
    // A lock that the cloud refuses is left out, so its earlier certificate must go too.
    const kept = new Set(granted.map(([{ serial }]) => serial));
    for (const { serial } of enrolment.list()) if (!kept.has(serial)) enrolment.removeLock(serial);
    for (const [lock, certificate] of granted) enrolment.saveLock(lock, certificate, clock.peek());
    if (options.personalKey !== undefined) account.storePersonalKey(options.personalKey);
  });
  skipped.push(...refused.map(([{ name, serial }, error]) => ({ name, serial, reason: messageOf(error) })));
  const token = isInToken(privateKey) && { pkcs11: privateKey.uri };
  return { mobileId: mobileId!, registered, ...token, locks: enrolment.list(), skipped };
}

async function listLocks(
  cloud: TedeeCloud,
  signal: AbortSignal | undefined,
): Promise<{ locks: LockIdentity[]; skipped: SetupResult["skipped"][number][] }> {
  const locks: LockIdentity[] = [];
  const skipped = [];
  for (const { id, name, serialNumber, type } of await cloud.locks.list({ signal })) {
    const serial = parseSerial(serialNumber);
    if (serial) locks.push({ id, name: name || serial, serial, type: type ?? 0 });
    else skipped.push({ name, serial: serialNumber, reason: "Its serial number is not of a known form." });
  }
  if (locks.length > 0) return { locks, skipped };
  throw new HomeError(
    "not-set-up",
    "This Tedee account has no lock. Add yours in the Tedee app, then run setup again.",
  );
}

async function fetchCertificates(
  cloud: TedeeCloud,
  mobileId: string,
  locks: readonly LockIdentity[],
  signal: AbortSignal | undefined,
): Promise<Fetched> {
  const fetched: Fetched = { granted: [], refused: [] };
  for (const lock of locks) {
    try {
      fetched.granted.push([lock, await cloud.certificates.get(mobileId, lock.id, { signal })]);
    } catch (error) {
      if (!REFUSALS.includes(codeOf(error) ?? "")) throw error;
      fetched.refused.push([lock, error]);
    }
  }
  return fetched;
}

/** The cloud does not list keys, so the name says which key it is. That finds a registration whose reply was lost. */
async function registrationName(publicKey: Uint8Array): Promise<string> {
  const digest = await crypto.subtle.digest("SHA-256", Uint8Array.from(publicKey));
  return `Latchkey ${toHex(new Uint8Array(digest, 0, 6))}`;
}

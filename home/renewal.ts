import type { Certificate } from "../cloud/mod.ts";
import { equalBytes } from "../internal/bytes.ts";
import { codeOf, messageOf, printable } from "../internal/text.ts";
import { abortable } from "../internal/wait.ts";
import type { Account } from "./account.ts";
import { publicKeyOf } from "./device_key.ts";
import type { Enrolment, StoredLock } from "./enrolment.ts";
import { HomeError, notSetUp } from "./errors.ts";

const HOUR_MS = 3_600_000;
/** Half the life of a usual certificate. One that came with less is due as well, but is asked for only hourly. */
const HALF_LIFE_MS = 120 * HOUR_MS;
const FIRST_RETRY_MS = 60_000;
const MIN_PAUSE_MS = 10_000;
const MAX_CERTIFICATE = 1024;

const halfLife = ({ fetchedAt, expiresAt }: StoredLock): number => (fetchedAt + expiresAt) / 2;
const isDue = (lock: StoredLock, now: number): boolean =>
  now >= Math.min(halfLife(lock), lock.expiresAt - HALF_LIFE_MS);

/** Refuses what the cloud sent when it could not open a door, so that it never replaces a certificate that can. */
export function checkCertificate(fetched: Certificate, ownKey: Uint8Array): void {
  const { certificate, devicePublicKey, mobilePublicKey } = fetched;
  if (mobilePublicKey?.length === ownKey.length && !equalBytes(mobilePublicKey, ownKey)) {
    throw new HomeError("invalid", "That registration belongs to another key. Check --mobile-id and --key.");
  }
  if (devicePublicKey.length !== 65 || certificate.length === 0 || certificate.length > MAX_CERTIFICATE) {
    throw new HomeError(
      "invalid",
      "The cloud sent a certificate or a lock's key of an impossible size. Try again later.",
    );
  }
}

/** Renews certificates: from half their life in the background, and at once when a lock refuses one. */
export class Renewals {
  readonly #running = new Map<string, Promise<void>>();
  /** Why the last renewal of a lock failed, and the end of the certificate that it was to replace. */
  readonly #failures = new Map<string, { readonly error: unknown; readonly expiresAt: number | undefined }>();
  readonly #stop = new AbortController();
  /** Background renewals go one at a time, to be gentle with the cloud when many fall due together. */
  #background: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly enrolment: Enrolment,
    private readonly account: Account,
    private readonly warn: (message: string) => void,
    private readonly now: () => number = () => Date.now(),
  ) {}

  /** Why a lock's certificate was not renewed, until it has been, by whichever process. */
  failureOf(serial: string): unknown {
    const failure = this.#failures.get(serial);
    return failure && failure.expiresAt === this.enrolment.lock(serial)?.expiresAt ? failure.error : undefined;
  }

  /** Joins a renewal that is under way. */
  renew(serial: string): Promise<void> {
    const running = this.#running.get(serial) ?? this.#fetchAndNote(serial).finally(() => this.#running.delete(serial));
    this.#running.set(serial, running);
    return running;
  }

  /** Keeps a certificate fresh until the result is disposed. The timer keeps no process alive. */
  watch(serial: string): Disposable {
    let timer: NodeJS.Timeout | undefined;
    let watching = true;
    const check = async (failures: number): Promise<void> => {
      const pauseMs = await this.#renewIfDue(serial);
      if (!watching) return;
      const retryMs = Math.min(FIRST_RETRY_MS * 2 ** failures, HOUR_MS);
      timer = setTimeout(() => check(pauseMs === null ? failures + 1 : 0), pauseMs ?? retryMs).unref();
    };
    check(0);
    return {
      [Symbol.dispose]() {
        watching = false;
        clearTimeout(timer);
      },
    };
  }

  /** Gives what is under way until the signal to finish, and then cancels it. */
  async close(grace: AbortSignal): Promise<void> {
    const all = Promise.allSettled([this.#background, ...this.#running.values()]);
    await abortable(all, grace).catch(() => {});
    this.#stop.abort();
  }

  /** Gives the pause before the next look, or null after a failure. */
  async #renewIfDue(serial: string): Promise<number | null> {
    let lock: StoredLock | undefined;
    try {
      lock = this.enrolment.lock(serial);
      if (lock && isDue(lock, this.now())) {
        const renewal = this.#background.then(() => this.renew(serial));
        this.#background = renewal.catch(() => {});
        await renewal;
        lock = this.enrolment.lock(serial);
      }
      const untilDueMs = lock ? halfLife(lock) - this.now() : 0;
      // If even a new certificate looks old, the clock is wrong or the access has ended. Asking again mends neither.
      return untilDueMs > 0 ? Math.max(MIN_PAUSE_MS, Math.min(untilDueMs, HOUR_MS)) : HOUR_MS;
    } catch (error) {
      if (lock && !this.#stop.signal.aborted) {
        const end = `${lock.expiresAt > this.now() ? "expires" : "expired"} at ${
          new Date(lock.expiresAt).toISOString()
        }`;
        this.warn(`The certificate for "${printable(lock.name)}" ${end}, and was not renewed. ${messageOf(error)}`);
      }
      return null;
    }
  }

  async #fetchAndNote(serial: string): Promise<void> {
    const expiresAt = this.enrolment.lock(serial)?.expiresAt;
    try {
      await this.#fetch(serial);
      this.#failures.delete(serial);
    } catch (error) {
      this.#failures.set(serial, { error, expiresAt });
      throw error;
    }
  }

  async #fetch(serial: string): Promise<void> {
    const { signal } = this.#stop;
    signal.throwIfAborted();
    const [device, lock] = [this.enrolment.device(), this.enrolment.lock(serial)];
    if (!device?.mobileId || !lock) throw notSetUp();
    const cloud = await this.account.cloud();
    const certificate = await cloud.certificates.get(device.mobileId, lock.id, { signal }).catch((cause) => {
      if (codeOf(cause) !== "not-found") throw cause;
      throw new HomeError("not-set-up", "The cloud no longer knows this device or lock. Run `latchkey setup`.", {
        cause,
      });
    });
    checkCertificate(certificate, await publicKeyOf(device.privateKey));
    // A setup or a forget may have come between.
    const current = this.enrolment.lock(serial);
    if (current?.id === lock.id && this.enrolment.device()?.mobileId === device.mobileId) {
      this.enrolment.renewLock(current, device.mobileId, certificate, this.now());
    }
  }
}

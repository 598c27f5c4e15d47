import { accessSync, constants, existsSync, statfsSync } from "node:fs";
import { join } from "node:path";
import { codeOf, messageOf, printable } from "../internal/text.ts";
import type { Account } from "./account.ts";
import type { HomeClock } from "./clock.ts";
import type { Database } from "./database.ts";
import type { DeviceSigners } from "./device_key.ts";
import type { Enrolment } from "./enrolment.ts";
import { DISK_CURES, type DiskFault, diskFault } from "./folder.ts";
import type { Renewals } from "./renewal.ts";
import type { EnrolledLock, HomeProblem } from "./types.ts";
import type { WriteBehind } from "./write_behind.ts";

/** Seldom, since even a write that is undone wears an SD card. A disk that looks bad is tried at once. */
const TRY_DISK_EVERY_MS = 3_600_000;
/** A certificate is renewed with five days left, so one with less than this has been failing for three. */
const ENDING_MS = 2 * 86_400_000;
const NEW_CREDENTIAL =
  "Run `latchkey setup --ask` on a terminal and paste a personal access key, or run `latchkey login`.";
const SET_CLOCK = "Set the clock, and turn on time synchronisation: `timedatectl set-ntp true`.";

const DISK_CAUSES: Readonly<Record<DiskFault, string>> = {
  "full": "is on a disk that is full",
  "read-only": "is read-only",
  "busy": "is locked by another program",
  "damaged": "is damaged",
  "failing": "cannot be used",
};

interface Parts {
  readonly database: Database;
  readonly queue: WriteBehind;
  readonly enrolment: Enrolment;
  readonly account: Account;
  readonly renewals: Renewals;
  readonly clock: HomeClock;
  readonly signers: DeviceSigners;
}

/** Finds what is wrong with a home now, without a word to the cloud or a lock. */
export class Diagnosis {
  #trial: { readonly at: number; readonly failure: unknown } | undefined;

  constructor(private readonly parts: Parts) {}

  async problems(): Promise<HomeProblem[]> {
    const doubt = this.parts.clock.doubt();
    const clock = doubt ? [{ code: doubt.code, serial: null, cause: doubt.reason, cure: SET_CLOCK }] : [];
    try {
      const locks = this.parts.enrolment.list();
      const hasCredential = await this.parts.account.credential() !== null;
      const failure = this.#writeFailure();
      return [
        ...failure === undefined ? [] : [this.#disk(failure, "Moves still work, but changes cannot be stored.")],
        ...clock,
        ...this.#keyToken(),
        ...hasCredential || locks.length === 0 ? [] : [noCredential(locks)],
        ...locks.flatMap((lock) => this.#certificate(lock, hasCredential)),
      ];
    } catch (error) {
      return [this.#disk(error, "No lock can be operated."), ...clock];
    }
  }

  /** A home that nobody writes to would hide a bad disk until the day of a renewal, so a write is tried. */
  #writeFailure(): unknown {
    const { database, queue } = this.parts;
    if (queue.failure !== undefined) {
      this.#trial = undefined;
      return queue.failure;
    }
    const looksBad = this.#trial?.failure || isFull(database.folder) || !isWritable(database.folder);
    if (!this.#trial || looksBad || performance.now() - this.#trial.at >= TRY_DISK_EVERY_MS) {
      let failure: unknown;
      try {
        database.checkWritable();
      } catch (error) {
        if (diskFault(error) !== "busy") failure = error;
      }
      this.#trial = { at: performance.now(), failure };
    }
    return this.#trial.failure;
  }

  #disk(error: unknown, effect: string): HomeProblem {
    const { folder } = this.parts.database;
    let fault = diskFault(error);
    // With no room even for a new file's name, SQLite says only that it cannot open its journal.
    if (fault === "failing" && isFull(folder)) fault = "full";
    else if (fault === "failing" && !existsSync(join(folder, "home.db"))) fault = "damaged";
    const detail = error instanceof Error && error.cause ? ` (${messageOf(error.cause)})` : "";
    const cause = detail ? `The home in ${folder} ${DISK_CAUSES[fault]}${detail}.` : messageOf(error);
    const risk = this.parts.queue.memoryOnly ? " The newest records are only in memory, and a restart loses them." : "";
    return { code: `disk-${fault}`, serial: null, cause: `${cause} ${effect}${risk}`, cure: DISK_CURES[fault] };
  }

  #keyToken(): HomeProblem[] {
    const key = this.parts.enrolment.device()?.privateKey;
    const failure = key && this.parts.signers.tokenFailure(key);
    if (!failure) return [];
    const cause = `The device key is in a token that cannot be used, so no new link can be made. ${messageOf(failure)}`;
    return [{ code: "key-token-unusable", serial: null, cause, cure: "Plug the token in, and check its PIN." }];
  }

  #certificate({ serial, name, certificateExpiresAt }: EnrolledLock, hasCredential: boolean): HomeProblem[] {
    const leftMs = Date.parse(certificateExpiresAt) - this.parts.clock.peek();
    const failure = hasCredential ? this.parts.renewals.failureOf(serial) : undefined;
    const isStuck = failure !== undefined || !hasCredential;
    const code = leftMs <= 0 ? "certificate-expired" : isStuck && leftMs < ENDING_MS ? "certificate-ending" : undefined;
    if (!code && failure === undefined) return [];
    const end = `The certificate for "${printable(name)}" ${
      leftMs > 0 ? "expires" : "expired"
    } at ${certificateExpiresAt}`;
    const [why, cure] = !hasCredential
      ? [", and there is no credential to renew it with.", NEW_CREDENTIAL]
      : failure === undefined
      ? [".", "Run `latchkey setup`."]
      : [`, and was not renewed. ${messageOf(failure)}`, this.#renewalCure(failure)];
    return [{ code: code ?? "renewal-failing", serial, cause: end + why, cure }];
  }

  #renewalCure(failure: unknown): string {
    const code = codeOf(failure) ?? "";
    if (["unauthorized", "signed-out"].includes(code)) return NEW_CREDENTIAL;
    if (["forbidden", "refused"].includes(code)) {
      return "Check in the Tedee app that this account still has access, and that its key has DeviceCertificate.Operate.";
    }
    if (["not-set-up", "invalid"].includes(code)) return "Run `latchkey setup`.";
    // TLS refuses the cloud's own certificate under a clock that is far off.
    if (this.parts.clock.doubt()?.corrected === false) return SET_CLOCK;
    return "Check this machine's connection to the internet. Latchkey tries again at least hourly.";
  }
}

function noCredential(locks: readonly EnrolledLock[]): HomeProblem {
  const [first] = locks.map((lock) => lock.certificateExpiresAt).sort();
  const cause = `There is no credential to renew certificates with, and a lock cannot be operated after ${first}. ` +
    "A key in LATCHKEY_PERSONAL_KEY is not stored, so each process needs it.";
  return { code: "no-credential", serial: null, cause, cure: NEW_CREDENTIAL };
}

function isWritable(folder: string): boolean {
  try {
    accessSync(folder, constants.W_OK);
    return true;
  } catch {
    return false;
  }
}

function isFull(folder: string): boolean {
  try {
    const { bavail, files, ffree } = statfsSync(folder);
    return bavail === 0 || (files > 0 && ffree === 0);
  } catch {
    return false;
  }
}

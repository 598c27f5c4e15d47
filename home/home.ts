import { openRadio, type Radio } from "../ble/mod.ts";
import type { Credential, TedeeCloud, TokenStore } from "../cloud/mod.ts";
import { equalBytes } from "../internal/bytes.ts";
import { codeOf, messageOf } from "../internal/text.ts";
import { abortable, Scope } from "../internal/wait.ts";
import { createLock, type LinkPolicy, type Lock, type LockCredentials, LockError, type LogEntry } from "../lock/mod.ts";
import type { Signer } from "../ptls/mod.ts";
import { Account } from "./account.ts";
import { Addresses } from "./addresses.ts";
import { Database } from "./database.ts";
import { signerOf } from "./device_key.ts";
import { Enrolment, type LockIdentity } from "./enrolment.ts";
import { notSetUp } from "./errors.ts";
import { takeFileLock } from "./file_lock.ts";
import { findLock } from "./find.ts";
import { homePath } from "./folder.ts";
import { StoredHistory } from "./history.ts";
import { LockLog } from "./lock_log.ts";
import { Renewals } from "./renewal.ts";
import { TABLES } from "./schema.ts";
import { SharedLock } from "./sharing/shared_lock.ts";
import { openShelf } from "./shelf.ts";
import type { EnrolledLock, Home, HomeOptions, SetupOptions, SetupResult, Shelf } from "./types.ts";

/** How long closing waits for a renewal, and for a refresh whose new token would otherwise be lost. */
const RENEWAL_GRACE_MS = 1000;
const REFRESH_GRACE_MS = 16_000;

/** Opens the home, and makes it if there is none. It starts no radio and calls no cloud until they are needed. */
export function openHome(options: HomeOptions = {}): Promise<Home> {
  return Promise.try(() => new StoredHome(options));
}

class StoredHome implements Home {
  readonly path: string;
  readonly history: StoredHistory;
  readonly tokens: TokenStore;
  readonly #database: Database;
  readonly #enrolment: Enrolment;
  readonly #account: Account;
  readonly #renewals: Renewals;
  readonly #addresses: Addresses;
  readonly #lockLog: LockLog;
  readonly #radio: Radio;
  readonly #open = new Set<Lock>();
  readonly #warn = (message: string): void => this.options.onWarning?.(message);
  #key: { readonly pkcs8: Uint8Array; readonly signer: Promise<Signer> } | undefined;
  #closed: Promise<void> | undefined;

  constructor(private readonly options: HomeOptions) {
    this.path = homePath(options.path, options.env);
    const database = this.#database = new Database(this.path);
    this.history = new StoredHistory(database, this.#warn);
    this.#enrolment = new Enrolment(database);
    this.#account = new Account(database, options);
    this.tokens = this.#account.tokens;
    this.#renewals = new Renewals(this.#enrolment, this.#account, this.#warn);
    this.#addresses = new Addresses(this.#enrolment, options.trace);
    this.#lockLog = new LockLog(database);
    this.#radio = options.radio ?? openRadio(options);
  }

  get mobileId(): string | null {
    return this.#enrolment.device()?.mobileId ?? null;
  }

  get cloudReachable(): boolean | null {
    return this.#account.reachable;
  }

  onCloudChange(listener: (reachable: boolean) => void): () => void {
    this.#account.listeners.add(listener);
    return () => this.#account.listeners.delete(listener);
  }

  async setup(options: SetupOptions = {}): Promise<SetupResult> {
    const { runSetup } = await import("./setup.ts");
    return await runSetup({ database: this.#database, enrolment: this.#enrolment, account: this.#account }, options);
  }

  locks(): EnrolledLock[] {
    return this.#enrolment.list();
  }

  find(query?: string): EnrolledLock {
    const locks = this.locks();
    if (locks.length === 0) throw notSetUp();
    return findLock(locks, query);
  }

  lock(query?: string, { link = "on-demand" }: { readonly link?: LinkPolicy } = {}): Promise<Lock> {
    // A gateway opens every lock by its serial, which must not read the whole list each time.
    return Promise.try(() => this.#openLock(this.#enrolment.lock(query ?? "") ?? this.find(query), link));
  }

  lockLog(serial: string): LogEntry[] {
    return this.#lockLog.entries(serial);
  }

  credential(): Promise<Credential | null> {
    return this.#account.credential();
  }

  cloud(): Promise<TedeeCloud> {
    return this.#account.cloud();
  }

  exportDeviceKey(): Uint8Array {
    const device = this.#enrolment.device();
    if (!device) throw notSetUp();
    return device.privateKey;
  }

  shelf<T>(name: string): Shelf<T> {
    // The prefix keeps callers' shelves apart from the home's own.
    return openShelf(this.#database, `/${name}`);
  }

  async forget({ local = false, signal }: { readonly local?: boolean; readonly signal?: AbortSignal } = {}) {
    using _alone = await takeFileLock(this.path, "setup", signal);
    const { mobileId } = this;
    if (mobileId !== null && !local) {
      await (await this.cloud()).mobiles.delete(mobileId, { signal }).catch((error) => {
        if (codeOf(error) !== "not-found") throw error;
      });
    }
    await this.#closeLocks();
    this.#database.transaction(() => TABLES.forEach((table) => this.#database.exec(`DELETE FROM ${table}`)));
    this.#key = undefined;
  }

  close(): Promise<void> {
    return this.#closed ??= this.#close();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  async #close(): Promise<void> {
    using renewalGrace = new Scope().timeout(RENEWAL_GRACE_MS, () => null);
    using refreshGrace = new Scope().timeout(REFRESH_GRACE_MS, () => null);
    await this.#closeLocks();
    if (!this.options.radio) await this.#radio.close();
    await this.#renewals.close(renewalGrace.signal);
    await this.#account.settle(refreshGrace.signal).catch(() => {});
    this.history.flush();
    this.#database.close();
  }

  async #closeLocks(): Promise<void> {
    await Promise.all([...this.#open].map((lock) => lock.close()));
    this.#addresses.flush();
    this.history.flush();
  }

  #openLock({ serial, name }: LockIdentity, link: LinkPolicy): Lock {
    const { trace } = this.options;
    const renewal = this.#renewals.watch(serial);
    const lock: Lock = new SharedLock({
      folder: this.path,
      serial,
      name,
      link,
      history: this.history,
      log: this.#lockLog,
      warn: this.#warn,
      open: () =>
        createLock({
          serial,
          name,
          link: "held",
          radio: this.#radio,
          credentials: this.#credentials(serial),
          addresses: this.#addresses.of(serial),
          trace: trace && ((line) => trace(`${serial} ${line}`)),
        }),
      onClose: () => {
        renewal[Symbol.dispose]();
        this.#open.delete(lock);
      },
    });
    this.#open.add(lock);
    return lock;
  }

  #credentials(serial: string): LockCredentials {
    return {
      identity: () =>
        this.#identity(serial).catch((cause) => {
          throw new LockError("certificate", messageOf(cause), { cause });
        }),
      renew: (signal) => abortable(this.#renewals.renew(serial), signal),
      signedTime: async (signal) => await (await this.cloud()).signedTime({ signal }),
    };
  }

  async #identity(serial: string): Promise<Awaited<ReturnType<LockCredentials["identity"]>>> {
    const [lock, pkcs8] = [this.#enrolment.lock(serial), this.exportDeviceKey()];
    if (!lock) throw notSetUp();
    if (!this.#key || !equalBytes(this.#key.pkcs8, pkcs8)) this.#key = { pkcs8, signer: signerOf(pkcs8) };
    const { publicKey: lockPublicKey, certificate, expiresAt } = lock;
    return { lockPublicKey, certificate, expiresAt: new Date(expiresAt).toISOString(), signer: await this.#key.signer };
  }
}

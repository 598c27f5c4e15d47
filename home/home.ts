import type { Credential, TedeeCloud, TokenStore } from "../cloud/mod.ts";
import { readUint } from "../internal/bytes.ts";
import { homePath } from "../internal/home_path.ts";
import { ignoringErrors } from "../internal/ignoring_errors.ts";
import { codeOf, messageOf } from "../internal/text.ts";
import { abortable, Scope } from "../internal/wait.ts";
import { createLock, type LinkPolicy, type Lock, type LockCredentials, LockError, type LogEntry } from "../lock/mod.ts";
import { Account } from "./account.ts";
import { Addresses } from "./addresses.ts";
import { HomeClock } from "./clock.ts";
import { Database } from "./database.ts";
import { WriteBehindShelf } from "./deferred_shelf.ts";
import { DeviceSigners, exportKey } from "./device_key.ts";
import { Enrolment, type LockIdentity } from "./enrolment.ts";
import { notSetUp } from "./errors.ts";
import { takeFileLock } from "./file_lock.ts";
import { findLock } from "./find.ts";
import { keptCopies, removeKeptCopies } from "./folder.ts";
import { RunningGateways } from "./gateways.ts";
import { StoredHistory } from "./history.ts";
import { LockLog } from "./lock_log.ts";
import { HomeNames } from "./names/names.ts";
import { Diagnosis } from "./problems.ts";
import { StoredRadios } from "./radios.ts";
import { Renewals } from "./renewal.ts";
import { CLOCK_SHELF, TABLES } from "./schema.ts";
import { SharedLock } from "./sharing/shared_lock.ts";
import { openShelf } from "./shelf.ts";
import { startTimeCheck } from "./time_check.ts";
import type {
  DeferredShelf,
  EnrolledLock,
  Home,
  HomeOptions,
  HomeProblem,
  SetupOptions,
  SetupResult,
  Shelf,
} from "./types.ts";
import { WriteBehind } from "./write_behind.ts";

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
  readonly clock: HomeClock;
  readonly radios: StoredRadios;
  readonly gateways: RunningGateways;
  readonly names: HomeNames = new HomeNames(this);
  readonly #database: Database;
  readonly #queue: WriteBehind;
  readonly #deferredShelves = new Map<string, DeferredShelf<unknown>>();
  readonly #diagnosis: Diagnosis;
  readonly #enrolment: Enrolment;
  readonly #account: Account;
  readonly #renewals: Renewals;
  readonly #addresses: Addresses;
  readonly #lockLog: LockLog;
  readonly #open = new Set<Lock>();
  /** A callback that fails must not stop a move (door rule 8). */
  readonly #warn = ignoringErrors((message: string) => this.options.onWarning?.(message))!;
  readonly #signers: DeviceSigners;
  #timeCheck: Disposable | undefined;
  #closed: Promise<void> | undefined;

  constructor(private readonly options: HomeOptions) {
    this.path = homePath(options.path, options.env);
    const database = this.#database = new Database(this.path);
    database.isUrgent = () => this.#open.size > 0;
    const warnOfProblem = options.quietProblems ? () => {} : this.#warn;
    const queue = this.#queue = new WriteBehind(database, this.#warn, warnOfProblem);
    this.history = new StoredHistory(database, queue, () => this.clock.peek());
    const enrolment = this.#enrolment = new Enrolment(database, queue);
    const times = new WriteBehindShelf<number>(database, queue, CLOCK_SHELF, Date.now());
    const clock = this.clock = new HomeClock(times, enrolment.newestCertificate());
    const account = this.#account = new Account(database, queue, options);
    account.onCloudTime = (time) => clock.observe(time);
    this.tokens = this.#account.tokens;
    const renewals = this.#renewals = new Renewals(enrolment, account, warnOfProblem, () => clock.peek());
    const signers = this.#signers = new DeviceSigners(this.path, options.env);
    this.#diagnosis = new Diagnosis({ database, queue, enrolment, account, renewals, clock, signers });
    this.#addresses = new Addresses(this.#enrolment, options.trace);
    this.#lockLog = new LockLog(database);
    this.gateways = new RunningGateways(this.path, () => this.shelf("gateway-problems", { deferred: true }));
    this.radios = new StoredRadios(database, options);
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
    // Or a renewal that waits would be stored over what the setup fetches.
    this.#queue.flush();
    const parts = { database: this.#database, enrolment: this.#enrolment, account: this.#account, clock: this.clock };
    const result = await runSetup({ ...parts, env: this.options.env }, options);
    // They are not erased unasked, since one may be the only copy of another key.
    for (const path of options.pkcs11 === undefined ? [] : keptCopies(this.path)) {
      this.#warn(`${path} is from a restore, and may hold a device key outside the token. Erase it, or move it away.`);
    }
    await this.names.learnAfterSetup(options.signal);
    return result;
  }

  problems(): Promise<HomeProblem[]> {
    return this.#diagnosis.problems();
  }

  locks(): EnrolledLock[] {
    return this.#enrolment.list();
  }

  find(query?: string): EnrolledLock {
    const locks = this.locks();
    if (locks.length === 0) throw notSetUp();
    return findLock(locks, query);
  }

  addressOf(serial: string): string | null {
    return this.#addresses.of(serial).recall();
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
    return exportKey(device.privateKey);
  }

  shelf<T>(name: string): Shelf<T>;
  shelf<T>(name: string, options: { readonly deferred: true }): DeferredShelf<T>;
  shelf<T>(name: string, options?: { readonly deferred: true }): Shelf<T> {
    // The prefix keeps callers' shelves apart from the home's own.
    const stored = `/${name}`;
    if (!options?.deferred) return openShelf(this.#database, stored);
    const shelf = this.#deferredShelves.get(name) ??
      new WriteBehindShelf(this.#database, this.#queue, stored, this.clock.peek());
    this.#deferredShelves.set(name, shelf);
    return shelf as Shelf<T>;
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
    for (const warning of await this.#addresses.forgetDevices((serial) => this.radios.of(serial))) this.#warn(warning);
    this.#database.transaction(() => TABLES.forEach((table) => this.#database.exec(`DELETE FROM ${table}`)));
    this.#queue.discard();
    removeKeptCopies(this.path);
    this.#signers.forget();
  }

  close(): Promise<void> {
    return this.#closed ??= this.#close();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  async #close(): Promise<void> {
    this.names.close();
    using renewalGrace = new Scope().timeout(RENEWAL_GRACE_MS, () => null);
    using refreshGrace = new Scope().timeout(REFRESH_GRACE_MS, () => null);
    this.#signers.close();
    await this.#closeLocks();
    this.#timeCheck?.[Symbol.dispose]();
    await this.radios.close();
    await this.#renewals.close(renewalGrace.signal);
    await this.#account.settle(refreshGrace.signal).catch(() => {});
    this.clock.close();
    await this.#queue.close();
    this.#database.close();
  }

  async #closeLocks(): Promise<void> {
    await Promise.all([...this.#open].map((lock) => lock.close()));
    this.#addresses.flush();
  }

  #openLock({ serial, name }: LockIdentity, link: LinkPolicy): Lock {
    const { trace } = this.options;
    this.#timeCheck ??= startTimeCheck(this.clock, this.#account);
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
          radio: this.radios.of(serial),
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
      signedTime: async (signal) => {
        const time = await (await this.cloud()).signedTime({ signal });
        this.clock.observe(readUint(time.datetime));
        return time;
      },
    };
  }

  async #identity(serial: string): Promise<Awaited<ReturnType<LockCredentials["identity"]>>> {
    const [lock, device] = [this.#enrolment.lock(serial), this.#enrolment.device()];
    if (!lock || !device) throw notSetUp();
    const signer = await this.#signers.signerOf(device.privateKey);
    const { publicKey: lockPublicKey, certificate, expiresAt } = lock;
    return { lockPublicKey, certificate, expiresAt: new Date(expiresAt).toISOString(), signer };
  }
}

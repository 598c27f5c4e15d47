import process from "node:process";
import { isProxy, openRadio, parseProxy, type Radio, RadioError } from "../ble/mod.ts";
import { toBase64 } from "../internal/bytes.ts";
import { variable } from "../internal/env.ts";
import { messageOf } from "../internal/text.ts";
import type { Database } from "./database.ts";
import { HomeError } from "./errors.ts";
import { tryFileLock } from "./file_lock.ts";
import type { LockRadio, RadioInUse, Radios } from "./radio_types.ts";
import { foldersToRead, foldersToWrite } from "./runtime_folder.ts";
import { openShelf } from "./shelf.ts";
import type { HomeOptions, Shelf } from "./types.ts";

const DRIVERS: readonly string[] = ["bluez", "simpleble"];

/** What opens a radio. A null name is this machine's Bluetooth, with its usual driver. */
interface Setting {
  readonly name: string | null;
  readonly key: string | undefined;
}

/** Which radio each lock uses, and one open radio for all the locks that name the same. */
export class StoredRadios implements Radios {
  readonly #database: Database;
  readonly #options: HomeOptions;
  /** In base64, by the proxy's name, so that locks on one proxy cannot disagree about its key. */
  readonly #keys: Shelf<string>;
  readonly #open = new Map<string, Radio>();

  constructor(database: Database, options: HomeOptions) {
    this.#database = database;
    this.#options = options;
    this.#keys = openShelf(database, "proxy-keys");
  }

  get(serial: string): LockRadio {
    const stored = this.#storedName(serial);
    const { name, key } = this.#setting(stored);
    return { name, stored: stored !== null, encrypted: name !== null && isProxy(name) ? key !== undefined : null };
  }

  set(serial: string, radio: string, { key }: { readonly key?: string | null } = {}): void {
    const driver = radio.trim().toLowerCase();
    if (DRIVERS.includes(driver)) {
      if (key !== undefined) throw new HomeError("invalid", "Only a proxy has a key. Leave it out.");
      return this.#store(serial, driver);
    }
    if (!isProxy(radio)) {
      throw new HomeError("invalid", "A radio is esphome://HOST[:PORT] for a proxy, or else bluez or simpleble.");
    }
    const proxy = checked(() => parseProxy(radio, key ?? undefined));
    this.#database.transaction(() => {
      if (proxy.key) this.#keys.set(proxy.name, toBase64(proxy.key));
      else if (key === null) this.#keys.delete(proxy.name);
      this.#store(serial, proxy.name);
    });
  }

  clear(serial: string): void {
    this.#store(serial, null);
  }

  hasKey(proxy: string): boolean {
    return this.#keys.get(checked(() => parseProxy(proxy)).name) !== undefined;
  }

  inUse(): RadioInUse[] {
    const sql = "SELECT serial, radio FROM locks ORDER BY radio, serial";
    const locks = this.#database.all<{ serial: string; radio: string | null }>(sql);
    const found = new Map<Radio, RadioInUse & { serials: string[] }>();
    const entryFor = (stored: string | null) => {
      const setting = this.#setting(stored);
      const radio = this.#radioFor(setting, stored === null);
      if (!found.has(radio)) found.set(radio, { name: setting.name, radio, serials: [] });
      return found.get(radio)!;
    };
    if (locks.length === 0 || this.#variable("LATCHKEY_RADIO")) entryFor(null);
    for (const { serial, radio } of locks) entryFor(radio).serials.push(serial);
    return [...found.values()];
  }

  /** A lock's radio. Each search looks it up anew, so a running gateway follows a change at the lock's next link. */
  of(serial: string): Radio {
    let current: Radio | undefined;
    const lookUp = (): Radio => {
      try {
        const stored = this.#storedName(serial);
        return current = this.#radioFor(this.#setting(stored), stored === null);
      } catch (error) {
        // Door rule 8: a failing disk does not stop a move.
        if (current) return current;
        throw error;
      }
    };
    const close = (): Promise<void> => Promise.resolve();
    return {
      scan: async (onAdvert, options) => await lookUp().scan(onAdvert, options),
      connect: async (address, options) => await (current ?? lookUp()).connect(address, options),
      async redial(address, options) {
        const radio = lookUp();
        if (!radio.redial) throw new RadioError("not-found", "This radio connects only to a device that it has heard.");
        return await radio.redial(address, options);
      },
      forget: async (address) => await lookUp().forget?.(address),
      close,
      [Symbol.asyncDispose]: close,
    };
  }

  /** Closes all but the radio that the home was given. */
  async close(): Promise<void> {
    await Promise.all([...this.#open.values()].map((radio) => radio.close()));
  }

  #storedName(serial: string): string | null {
    const sql = "SELECT radio FROM locks WHERE serial = ?";
    return this.#database.get<{ radio: string | null }>(sql, serial)?.radio ?? null;
  }

  #store(serial: string, name: string | null): void {
    const database = this.#database;
    database.transaction(() => {
      if (database.run("UPDATE locks SET radio = ? WHERE serial = ?", name, serial) === 0) {
        throw new HomeError("no-such-lock", "No enrolled lock has that serial. `latchkey locks` lists them.");
      }
      for (const [proxy] of this.#keys.entries()) {
        if (!database.get("SELECT 1 FROM locks WHERE radio = ?", proxy)) this.#keys.delete(proxy);
      }
    });
  }

  /** The variable's key is for the variable's proxy. Where that proxy also has a stored key, either beats none. */
  #setting(stored: string | null): Setting {
    const usual = usualName(this.#variable("LATCHKEY_RADIO"));
    const name = stored ?? usual;
    if (name === null || !isProxy(name)) return { name, key: undefined };
    const [kept, given] = [this.#keys.get(name), name === usual ? this.#variable("LATCHKEY_ESPHOME_KEY") : undefined];
    return { name, key: stored === null ? given ?? kept : kept ?? given };
  }

  #radioFor({ name, key }: Setting, isDefault: boolean): Radio {
    const { radio: given, env = process.env, trace, onWarning } = this.#options;
    if (given && isDefault) return given;
    const id = `${name} ${key}`;
    const { folder } = this.#database;
    const radio = this.#open.get(id) ?? openRadio({
      env: { ...env, LATCHKEY_RADIO: name ?? undefined, LATCHKEY_ESPHOME_KEY: key },
      trace,
      onWarning,
      sharing: {
        foldersToWrite: () => foldersToWrite(folder),
        foldersToRead: () => foldersToRead(folder),
        tryLock: (name) => tryFileLock(folder, name),
      },
    });
    this.#open.set(id, radio);
    return radio;
  }

  #variable(name: string): string | undefined {
    return variable(name, this.#options.env);
  }
}

/** `LATCHKEY_RADIO` as it is stored and shown. A malformed address may hold a key, so only its start is kept. */
function usualName(value: string | undefined): string | null {
  try {
    return value && isProxy(value) ? parseProxy(value).name : value ?? null;
  } catch {
    return "esphome://";
  }
}

function checked<T>(parse: () => T): T {
  try {
    return parse();
  } catch (cause) {
    throw new HomeError("invalid", messageOf(cause), { cause });
  }
}

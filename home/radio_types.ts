import type { Radio } from "../ble/mod.ts";

/** The radio through which a lock is reached. */
export interface LockRadio {
  /** `esphome://HOST[:PORT]`, `bluez` or `simpleble`. Null is this machine's Bluetooth, with its usual driver. */
  readonly name: string | null;
  /** Whether the lock names it. If not, it is the default, which `LATCHKEY_RADIO` sets. */
  readonly stored: boolean;
  /** For a proxy, whether there is a key for it. Else null. */
  readonly encrypted: boolean | null;
}

/** One of a home's radios. */
export interface RadioInUse {
  /** As in {@linkcode LockRadio}. */
  readonly name: string | null;
  /** It stays the home's to close. A proxy that another of the home's processes owns is used through that process. */
  readonly radio: Radio;
  /** The locks that it serves. */
  readonly serials: readonly string[];
}

/** Each lock may name a radio of its own, so that one home reaches many doors through several proxies. */
export interface Radios {
  /** The radio of the lock with this serial. */
  get(serial: string): LockRadio;
  /**
   * Stores a lock's radio, which counts from its next link. `key` is a proxy's, in base64, and holds for every lock on
   * that proxy. Null removes it, and without the option a stored key stays.
   */
  set(serial: string, radio: string, options?: { readonly key?: string | null }): void;
  /** Returns a lock to the default radio. A proxy's key is erased with its last lock. */
  clear(serial: string): void;
  /** Whether a key is stored for the proxy at this address. */
  hasKey(proxy: string): boolean;
  /** Each lock's radio, once. The default is also there when `LATCHKEY_RADIO` is set, or there is no lock. */
  inUse(): RadioInUse[];
}

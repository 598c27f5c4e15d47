import type { Radio } from "../ble/mod.ts";
import type { Awaitable, ClientIdentity, CryptoProvider } from "../ptls/mod.ts";
import type { LinkPolicy } from "./types.ts";

/** What a lock needs from the cloud's side. Only `identity` is on the way of a move with a valid certificate. */
export interface LockCredentials {
  /** The keys and the certificate, asked for at each handshake. `expiresAt`, in ISO 8601, goes into messages. */
  identity(): Awaitable<ClientIdentity & { readonly expiresAt?: string }>;
  /** Gets a new certificate for `identity` to give, because the lock refused the last. */
  renew(signal: AbortSignal): Promise<void>;
  /** A fresh signed time from the cloud. One that was used before could set the lock's clock back. */
  signedTime(signal: AbortSignal): Promise<{ readonly datetime: Uint8Array; readonly signature: Uint8Array }>;
}

/** Remembered Bluetooth addresses. They speed up the search; only the handshake says who a device is. */
export interface AddressBook {
  /** Where this lock last proved itself. */
  recall(): string | null;
  /** Told when it proves itself at another address. */
  remember(address: string): void;
  /** Whether another lock proved itself there, whose link a try must not disturb. */
  isOtherLock(address: string): boolean;
}

/** Options of `createLock`. */
export interface LockOptions {
  /** With or without the dash. */
  readonly serial: string;
  /** For the status and for messages. */
  readonly name: string;
  /** The radio, which stays yours to close. */
  readonly radio: Radio;
  /** Keys, certificate and signed time. */
  readonly credentials: LockCredentials;
  /** Default `on-demand`, which lets go after 5 idle seconds. */
  readonly link?: LinkPolicy;
  /** Default: remembered in memory. */
  readonly addresses?: AddressBook;
  /** Default: the fastest mix for the runtime. */
  readonly provider?: CryptoProvider;
  /** Told of each frame and step, without secrets. What it throws is ignored. */
  readonly trace?: (line: string) => void;
}

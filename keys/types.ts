import type { TextEncoding } from "./encoding.ts";
import type { Key } from "./private_key.ts";

/** A key's structure. `raw` is a bare scalar or point, and `certificate` is X.509, which is only read. */
export type KeyFormat = "pkcs8" | "sec1" | "spki" | "jwk" | "xml" | "raw" | "certificate";

/** How a structure's bytes are stored. `binary` is DER, except for the `raw` format. */
export type KeyEncoding = "pem" | "binary" | TextEncoding;

/** A password, used as UTF-8, or a way to ask for it that is called only if the key is encrypted. */
export type Password = string | (() => string | Promise<string>);

/** Options of `readKey` and its kin. */
export interface ReadOptions {
  /** Opens an encrypted key. */
  readonly password?: Password;
  /** The curve, by any of its names: needed where the input does not state it, and checked where it does. */
  readonly curve?: string;
}

/** A key, and the form in which it was found. */
export interface FoundKey {
  /** The key. */
  readonly key: Key;
  /** Its structure. */
  readonly format: KeyFormat;
  /** How that was stored; null for JWK and XML, which have one way only. */
  readonly encoding: KeyEncoding | null;
  /** Whether it took a password. */
  readonly encrypted: boolean;
}

import type { TextEncoding } from "./encoding.ts";
import type { AnyKey, KeyKind } from "./kinds.ts";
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

/** A structure of any kind of key. `pkcs1` is a kind's traditional form. `pvk` and `pkcs12` are only read. */
export type AnyKeyFormat = KeyFormat | "pkcs1" | "pvk" | "pkcs12";

/** Options of `readAnyKey` and `inspectAnyKey`. */
export interface ReadAnyOptions extends ReadOptions {
  /** The kind of key: needed for the 32 bytes of a raw Ed25519 key, and checked where the input states it. */
  readonly kind?: KeyKind;
  /** What 32 raw bytes of Ed25519 are, since a seed and a public key look alike. Default: `private`. */
  readonly rawType?: "private" | "public";
}

/** A key of any kind, and the form in which it was found. */
export interface FoundAnyKey extends Omit<FoundKey, "key" | "format"> {
  /** The key. */
  readonly key: AnyKey;
  /** Its structure. */
  readonly format: AnyKeyFormat;
}

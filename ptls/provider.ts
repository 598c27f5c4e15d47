/** A value, now or later. */
export type Awaitable<T> = T | Promise<T>;

/** AES-128-GCM under one key, with the 16-byte tag appended and no associated data. `iv` is reused after the call. */
export interface Aead {
  /** Encrypts. */
  seal(iv: Uint8Array, plaintext: Uint8Array): Awaitable<Uint8Array>;
  /** Decrypts, or gives null when the tag is wrong. Never throws. */
  open(iv: Uint8Array, sealed: Uint8Array): Awaitable<Uint8Array | null>;
}

/** The primitives of PTLS. Public keys are uncompressed P-256 points. `Key` is the provider's own private key type. */
export interface CryptoProvider<Key = unknown> {
  /** Secure random bytes. */
  random(length: number): Uint8Array;
  /** SHA-256. */
  sha256(data: Uint8Array): Awaitable<Uint8Array>;
  /** HMAC-SHA256. */
  hmac(key: Uint8Array, data: Uint8Array): Awaitable<Uint8Array>;
  /** AES-128-GCM under `key`. */
  aead(key: Uint8Array): Awaitable<Aead>;
  /** A key pair for one handshake. */
  generateKey(): Awaitable<{ readonly privateKey: Key; readonly publicKey: Uint8Array }>;
  /** The 32-byte ECDH secret, with its leading zeros. Throws for a point that is off the curve. */
  agree(privateKey: Key, publicKey: Uint8Array): Awaitable<Uint8Array>;
  /** Checks a DER ECDSA signature over the SHA-256 of `data`. A high `s` passes; what cannot be read does not. */
  verify(publicKey: Uint8Array, signature: Uint8Array, data: Uint8Array): Awaitable<boolean>;
}

/** A long-term P-256 key. It need never be extractable, and can live in hardware. */
export interface Signer {
  /** A DER ECDSA signature over the SHA-256 of `data`. */
  sign(data: Uint8Array): Awaitable<Uint8Array>;
}

// Ed25519 keys (RFC 8032). They are checked and carried from format to format, and never used.
import { ed25519 } from "@noble/curves/ed25519.js";
import { concat, equalBytes } from "../internal/bytes.ts";
import { encodeBytes } from "./encoding.ts";
import { damaged, halvesDiffer, KeyError, onlyPublic } from "./errors.ts";
import { type AnyHash, thumbprintOf } from "./hashes.ts";

const SIZE = 32;

/** An Ed25519 JSON Web Key (RFC 8037). WebCrypto imports it as it is. */
export interface Ed25519Jwk {
  /** The key type. */
  kty: "OKP";
  /** The curve. */
  crv: "Ed25519";
  /** The public key, in base64url. */
  x: string;
  /** The seed, in base64url. */
  d?: string;
}

/** A private or public Ed25519 key. Logging it or turning it into JSON shows nothing secret. */
export class Ed25519Key {
  /** Tells it from the other kinds. */
  readonly kind = "Ed25519";
  /** Whether it has the seed. */
  readonly type: "private" | "public";
  /** The size of the key. */
  readonly bits = 256;
  readonly #point: Uint8Array;
  readonly #seed: Uint8Array | undefined;

  private constructor(point: Uint8Array, seed?: Uint8Array) {
    this.type = seed ? "private" : "public";
    this.#point = concat(point);
    this.#seed = seed && concat(seed);
  }

  /** The private key with this seed. A public key that came with it must be its own. */
  static fromSeed(seed: Uint8Array, statedPoint?: Uint8Array): Ed25519Key {
    if (seed.length !== SIZE) throw damaged(`its seed has ${seed.length} bytes, not ${SIZE}`);
    const point = ed25519.getPublicKey(seed);
    if (statedPoint && !equalBytes(statedPoint, point)) throw halvesDiffer();
    return new Ed25519Key(point, seed);
  }

  /** The public key with these 32 bytes. Refuses a point that is off the curve. */
  static fromPoint(point: Uint8Array): Ed25519Key {
    if (ed25519.utils.isValidPublicKey(point, false)) return new Ed25519Key(point);
    throw new KeyError("invalid", "The public key is not a point on Ed25519. It is damaged, or of another kind.");
  }

  /** Whether the bytes are a seed and then its public key. */
  static isPair(bytes: Uint8Array): boolean {
    return bytes.length === 2 * SIZE && equalBytes(ed25519.getPublicKey(bytes.subarray(0, SIZE)), bytes.subarray(SIZE));
  }

  /** The public half. */
  get publicKey(): Ed25519Key {
    return new Ed25519Key(this.#point);
  }

  /** The 32 bytes of the public key. */
  toPoint(): Uint8Array<ArrayBuffer> {
    return concat(this.#point);
  }

  /** The 32 secret bytes. Throws for a public key. */
  toSeed(): Uint8Array<ArrayBuffer> {
    if (!this.#seed) throw onlyPublic();
    return concat(this.#seed);
  }

  /** The key as a JWK, with its secret. */
  toJwk(): Ed25519Jwk {
    const jwk = { kty: "OKP", crv: "Ed25519", x: encodeBytes(this.#point, "base64url") } as const;
    return this.#seed ? { ...jwk, d: encodeBytes(this.#seed, "base64url") } : jwk;
  }

  /** The RFC 7638 thumbprint, in base64url. Default hash: SHA-256. */
  thumbprint(hash?: AnyHash): string {
    const { crv, kty, x } = this.toJwk();
    return thumbprintOf(JSON.stringify({ crv, kty, x }), hash);
  }
}

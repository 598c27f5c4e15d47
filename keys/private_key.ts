import { ecdsa } from "@noble/curves/abstract/weierstrass.js";
import { bytesToNumberBE, numberToBytesBE } from "@noble/curves/utils.js";
import { concat } from "../internal/bytes.ts";
import { type Curve, findCurve, SPECS } from "./curves.ts";
import { encodeBytes } from "./encoding.ts";
import { halvesDiffer, KeyError } from "./errors.ts";
import { checkPoint, type Jwk, PublicKey } from "./public_key.ts";
import { type Hash, hashData, hasherOf } from "./hashes.ts";
import { type SignatureFormat, writeSignature } from "./signature.ts";

/** A key of either type. `type` tells which. */
export type Key = PrivateKey | PublicKey;

/** Options of {@linkcode PrivateKey.sign}. */
export interface SignOptions {
  /** Default: SHA-256, on every curve. */
  readonly hash?: Hash;
  /** Default: `der`. */
  readonly format?: SignatureFormat;
}

/**
 * A scalar and its point. Logging it or turning it into JSON shows nothing secret.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { PrivateKey } from "@latchkey/tedee/keys";
 *
 * const ours = PrivateKey.generate();
 * const data = new TextEncoder().encode("Front door");
 * assert.ok(ours.publicKey.verify(data, ours.sign(data)));
 *
 * const theirs = PrivateKey.generate();
 * assert.deepEqual(ours.agree(theirs.publicKey), theirs.agree(ours.publicKey));
 * ```
 */
export class PrivateKey {
  /** Tells it from a public key. */
  readonly type = "private";
  /** The curve. */
  readonly curve: Curve;
  /** The size of the curve. */
  readonly bits: number;
  /** The public half. */
  readonly publicKey: PublicKey;
  readonly #scalar: Uint8Array;

  private constructor(scalar: Uint8Array, curve: Curve) {
    this.curve = curve;
    this.bits = SPECS[curve].bits;
    this.publicKey = PublicKey.fromPoint(SPECS[curve].noble.getPublicKey(scalar, false), curve);
    this.#scalar = scalar;
  }

  /** A random key, on P-256 unless another curve is named. */
  static generate(curve: string = "P-256"): PrivateKey {
    const name = findCurve(curve);
    return new PrivateKey(SPECS[name].noble.utils.randomSecretKey(), name);
  }

  /** The key with this scalar: a number, or its big-endian bytes with any count of leading zeros. */
  static fromScalar(scalar: Uint8Array | bigint, curve: string): PrivateKey {
    const name = findCurve(curve);
    const { noble, size } = SPECS[name];
    const value = typeof scalar === "bigint" ? scalar : bytesToNumberBE(scalar);
    if (noble.Point.Fn.isValidNot0(value)) return new PrivateKey(numberToBytesBE(value, size), name);
    throw new KeyError("invalid", `The private scalar is zero, or out of range for ${name}. Is that the right curve?`);
  }

  /** Tells it from an RSA, DSA or Ed25519 key. */
  get kind(): "EC" {
    return "EC";
  }

  /** The secret scalar, big-endian and at the curve's full width. */
  toScalar(): Uint8Array<ArrayBuffer> {
    return concat(this.#scalar);
  }

  /** The key as a JWK, with its secret. */
  toJwk(): Jwk {
    return { ...this.publicKey.toJwk(), d: encodeBytes(this.#scalar, "base64url") };
  }

  /** Signs with ECDSA. The nonce follows RFC 6979, so the same data gives the same signature. */
  sign(data: Uint8Array, options: SignOptions = {}): Uint8Array<ArrayBuffer> {
    return this.signHash(hashData(data, options.hash), options);
  }

  /** As {@linkcode PrivateKey.sign}, for a ready SHA-1, SHA-224, SHA-256, SHA-384 or SHA-512 hash. */
  signHash(digest: Uint8Array, options: Pick<SignOptions, "format"> = {}): Uint8Array<ArrayBuffer> {
    const { sign, Signature } = ecdsa(SPECS[this.curve].noble.Point, hasherOf(digest));
    // Most verifiers on secp256k1 refuse a high s.
    const raw = sign(digest, this.#scalar, { prehash: false, lowS: this.curve === "secp256k1" });
    return writeSignature(Signature.fromBytes(raw), this.curve, options.format ?? "der");
  }

  /** The ECDH secret: the shared point's x at full width, leading zeros kept. Pass it through a KDF before use. */
  agree(peer: PublicKey): Uint8Array<ArrayBuffer> {
    if (peer.curve !== this.curve) {
      const message = `This key is on ${this.curve} and the peer's is on ${peer.curve}. Both must be on one curve.`;
      throw new KeyError("mismatch", message);
    }
    return SPECS[this.curve].noble.getSharedSecret(this.#scalar, peer.toPoint(), true).slice(1);
  }
}

/** Refuses a key whose file states a public half other than the one that its scalar gives. */
export function checkPublicHalf(key: PrivateKey, point: Uint8Array): void {
  if (checkPoint(point, key.curve) && PublicKey.fromPoint(point, key.curve).equals(key.publicKey)) return;
  throw halvesDiffer();
}

import { concat, equalBytes } from "../internal/bytes.ts";
import { type Curve, findCurve, SPECS } from "./curves.ts";
import { encodeBytes } from "./encoding.ts";
import { KeyError } from "./errors.ts";
import { type AnyHash, type Hash, hashData, hasherOf, thumbprintOf } from "./hashes.ts";
import { readSignature, type SignatureFormat, writeSignature } from "./signature.ts";

/** An elliptic-curve JSON Web Key (RFC 7518). WebCrypto imports it as it is. */
export interface Jwk {
  /** The key type. */
  kty: "EC";
  /** The curve. */
  crv: Curve;
  /** The point's x, in base64url. */
  x: string;
  /** The point's y, in base64url. */
  y: string;
  /** The private scalar, in base64url. */
  d?: string;
}

/** Options of {@linkcode PublicKey.verify}. */
export interface VerifyOptions {
  /** Default: SHA-256, on every curve. */
  readonly hash?: Hash;
  /** Accepts this form only. Default: either. */
  readonly format?: SignatureFormat;
}

/** A point that is known to lie on its curve. */
export class PublicKey {
  /** Tells it from a private key. */
  readonly type = "public";
  /** The curve. */
  readonly curve: Curve;
  /** The size of the curve. */
  readonly bits: number;
  readonly #point: Uint8Array;

  private constructor(point: Uint8Array, curve: Curve) {
    this.curve = curve;
    this.bits = SPECS[curve].bits;
    this.#point = point;
  }

  /** Takes a SEC 1 point: uncompressed, compressed or hybrid. Refuses one that is off the curve. */
  static fromPoint(point: Uint8Array, curve: string): PublicKey {
    const name = findCurve(curve);
    const checked = checkPoint(point, name);
    if (checked) return new PublicKey(checked, name);
    throw new KeyError("invalid", `The public key is not a point on ${name}. It is damaged, or on another curve.`);
  }

  /** Tells it from an RSA, DSA or Ed25519 key. */
  get kind(): "EC" {
    return "EC";
  }

  /** The key itself, so that `key.publicKey` serves for either type of key. */
  get publicKey(): PublicKey {
    return this;
  }

  /** The point: `04‖x‖y`, or `02‖x` or `03‖x` when compressed. */
  toPoint(options: { readonly compressed?: boolean } = {}): Uint8Array<ArrayBuffer> {
    if (!options.compressed) return concat(this.#point);
    return concat([2 + parity(this.#point)], this.#point.subarray(1, 1 + SPECS[this.curve].size));
  }

  /** The key as a JWK. */
  toJwk(): Jwk {
    const split = 1 + SPECS[this.curve].size;
    const x = encodeBytes(this.#point.subarray(1, split), "base64url");
    return { kty: "EC", crv: this.curve, x, y: encodeBytes(this.#point.subarray(split), "base64url") };
  }

  /** The RFC 7638 thumbprint, in base64url. Default hash: SHA-256. */
  thumbprint(hash?: AnyHash): string {
    const { crv, kty, x, y } = this.toJwk();
    return thumbprintOf(JSON.stringify({ crv, kty, x, y }), hash);
  }

  /** Whether both are the same point on the same curve. */
  equals(other: PublicKey): boolean {
    return this.curve === other.curve && equalBytes(this.#point, other.#point);
  }

  /**
   * Whether this key's owner signed the data. The signature is bytes, or hex or base64 text, and its `s` may be high.
   * One that does not match gives `false`; one that cannot be read throws a {@linkcode KeyError}.
   */
  verify(data: Uint8Array, signature: Uint8Array | string, options: VerifyOptions = {}): boolean {
    return this.verifyHash(hashData(data, options.hash), signature, options);
  }

  /** As {@linkcode PublicKey.verify}, for a ready SHA-1, SHA-224, SHA-256, SHA-384 or SHA-512 hash. */
  verifyHash(digest: Uint8Array, signature: Uint8Array | string, options: Pick<VerifyOptions, "format"> = {}): boolean {
    hasherOf(digest);
    return readSignature(signature, this.curve, options.format).some((reading) => {
      const raw = writeSignature(reading, this.curve, "raw");
      return SPECS[this.curve].noble.verify(raw, digest, this.#point, { prehash: false, lowS: false });
    });
  }
}

/** The point in uncompressed form, if it is on the curve. */
export function checkPoint(point: Uint8Array, curve: Curve): Uint8Array | undefined {
  const hybrid = point[0] === 6 + parity(point);
  try {
    return SPECS[curve].noble.Point.fromBytes(hybrid ? concat([4], point.subarray(1)) : point).toBytes(false);
  } catch {
    return undefined;
  }
}

function parity(point: Uint8Array): number {
  return (point.at(-1) ?? 0) & 1;
}

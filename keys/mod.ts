/**
 * Keys and their formats. Elliptic-curve keys on thirteen curves are made, read and written, and they sign, verify and
 * agree. RSA, DSA and Ed25519 keys are read and written, by the functions with `Any` in their names.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { encodeBytes, PrivateKey, readKey, writeKey } from "@latchkey/tedee/keys";
 *
 * const key = PrivateKey.generate("P-256");
 * const data = new TextEncoder().encode("Front door");
 * const signature = encodeBytes(key.sign(data), "base64");
 *
 * const { publicKey } = await readKey(writeKey(key.publicKey, { format: "jwk" }));
 * assert.ok(publicKey.verify(data, signature));
 * ```
 *
 * @module
 */
export { ALL_CURVES, type Curve, CURVES, findCurve } from "./curves.ts";
export type { DsaKey, DsaNumbers } from "./dsa.ts";
export type { Ed25519Jwk, Ed25519Key } from "./ed25519.ts";
export { encodeBytes, MAX_INPUT_BYTES, type TextEncoding } from "./encoding.ts";
export type { KeyCipher } from "./encryption.ts";
export { KeyError, type KeyErrorCode } from "./errors.ts";
export type { AnyHash, Hash } from "./hashes.ts";
export type { AnyKey, KeyKind } from "./kinds.ts";
export { type Key, PrivateKey, type SignOptions } from "./private_key.ts";
export { type Jwk, PublicKey, type VerifyOptions } from "./public_key.ts";
export { inspectAnyKey, inspectKey, readAnyKey, readKey, readPrivateKey } from "./read.ts";
export type { RsaJwk, RsaKey, RsaNumbers } from "./rsa.ts";
export { convertSignature, type SignatureFormat } from "./signature.ts";
export { readDigest, readScalar, type ScalarEncoding } from "./typed_numbers.ts";
export type * from "./types.ts";
export {
  encryptAnyKey,
  encryptKey,
  type EncryptOptions,
  writeAnyKey,
  type WriteAnyOptions,
  writeKey,
  type WriteOptions,
  type Written,
} from "./write.ts";

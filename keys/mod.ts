/**
 * Elliptic-curve keys on seven curves: make, sign, verify, agree, and read and write the usual formats.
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
export { type Curve, CURVES, findCurve } from "./curves.ts";
export { encodeBytes, MAX_INPUT_BYTES, type TextEncoding } from "./encoding.ts";
export { KeyError, type KeyErrorCode } from "./errors.ts";
export { type Key, PrivateKey, type SignOptions } from "./private_key.ts";
export { type Jwk, PublicKey, type VerifyOptions } from "./public_key.ts";
export { inspectKey, readKey, readPrivateKey } from "./read.ts";
export { convertSignature, type Hash, type SignatureFormat } from "./signature.ts";
export type { FoundKey, KeyEncoding, KeyFormat, Password, ReadOptions } from "./types.ts";
export { encryptKey, writeKey, type WriteOptions, type Written } from "./write.ts";

/**
 * A crypto provider in plain JavaScript, on the noble libraries. It answers synchronously and needs no WebCrypto but
 * for randomness.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { startHandshake } from "@latchkey/tedee/ptls";
 * import { nobleCrypto } from "@latchkey/tedee/ptls/noble";
 *
 * const hello = await startHandshake({ provider: nobleCrypto });
 * assert.equal(hello.frame.length, 153);
 * ```
 *
 * @module
 */
import { gcm } from "@noble/ciphers/aes.js";
import { p256 } from "@noble/curves/nist.js";
import { hmac } from "@noble/hashes/hmac.js";
import { sha256 } from "@noble/hashes/sha2.js";
import { randomBytes } from "@noble/hashes/utils.js";
import type { CryptoProvider, Signer } from "./provider.ts";

/** The provider. Its private keys are 32-byte scalars. */
export const nobleCrypto: CryptoProvider<Uint8Array> = {
  random: (length) => randomBytes(length),
  sha256: (data) => sha256(data),
  hmac: (key, data) => hmac(sha256, key, data),

  aead: (key) => ({
    seal: (iv, plaintext) => gcm(key, iv).encrypt(plaintext),
    open(iv, sealed) {
      try {
        return gcm(key, iv).decrypt(sealed);
      } catch {
        return null;
      }
    },
  }),

  generateKey() {
    const privateKey = p256.utils.randomSecretKey();
    return { privateKey, publicKey: p256.getPublicKey(privateKey, false) };
  },

  agree: (privateKey, publicKey) => p256.getSharedSecret(privateKey, publicKey).subarray(1),

  verify(publicKey, signature, data) {
    try {
      return p256.verify(signature, data, publicKey, { format: "der", lowS: false });
    } catch {
      return false;
    }
  },
};

/** A signer for a P-256 private key, given as its 32-byte scalar. */
export function nobleSigner(privateKey: Uint8Array): Signer {
  return { sign: (data) => p256.sign(data, privateKey, { format: "der", extraEntropy: true }) };
}

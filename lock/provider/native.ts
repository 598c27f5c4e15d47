import { Buffer } from "node:buffer";
import * as native from "node:crypto";
import { type CryptoProvider, webCrypto } from "../../ptls/mod.ts";

const TAG_LENGTH = 16;
/** A P-256 SubjectPublicKeyInfo (RFC 5480) up to its point. */
const SPKI_START = Uint8Array.fromHex("3059301306072a8648ce3d020106082a8648ce3d030107034200");

/** All on `node:crypto`, which Bun runs with no hop to another thread. */
export const provider: CryptoProvider<native.ECDH> = {
  random: webCrypto.random,
  sha256: (data) => native.hash("sha256", data, "buffer"),
  hmac: (key, data) => native.createHmac("sha256", key).update(data).digest(),

  aead: (key) => ({
    seal(iv, plaintext) {
      const cipher = native.createCipheriv("aes-128-gcm", key, iv);
      const sealed = new Uint8Array(plaintext.length + TAG_LENGTH);
      sealed.set(cipher.update(plaintext));
      cipher.final();
      sealed.set(cipher.getAuthTag(), plaintext.length);
      return sealed;
    },
    open(iv, sealed) {
      // Some runtimes would take a shorter tag.
      if (sealed.length < TAG_LENGTH) return null;
      try {
        const decipher = native.createDecipheriv("aes-128-gcm", key, iv);
        decipher.setAuthTag(sealed.subarray(-TAG_LENGTH));
        const plaintext = new Uint8Array(decipher.update(sealed.subarray(0, -TAG_LENGTH)));
        decipher.final();
        return plaintext;
      } catch {
        return null;
      }
    },
  }),

  generateKey() {
    const privateKey = native.createECDH("prime256v1");
    return { privateKey, publicKey: privateKey.generateKeys() };
  },

  agree: (privateKey, publicKey) => privateKey.computeSecret(publicKey),

  verify(publicKey, signature, data) {
    try {
      const key = Buffer.concat([SPKI_START, publicKey]);
      return native.verify("sha256", data, { key, format: "der", type: "spki" }, signature);
    } catch {
      return false;
    }
  },
};

// Not built on ptls/noble.ts, whose curves take longer to load than ten handshakes take to run.
import { gcm } from "@noble/ciphers/aes.js";
import { hmac } from "@noble/hashes/hmac.js";
import { sha256 } from "@noble/hashes/sha2.js";
import { type CryptoProvider, webCrypto } from "../../ptls/mod.ts";

/** Under Deno, WebCrypto has the quickest curve, and JavaScript is done with short input before a native call is. */
export const provider: CryptoProvider<CryptoKey> = {
  ...webCrypto,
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
};

// The first record takes hundreds of times as long as the next. Spend that now, and not in the first handshake.
const [key, iv] = [new Uint8Array(16), new Uint8Array(12)];
gcm(key, iv).decrypt(gcm(key, iv).encrypt(new Uint8Array(128)));

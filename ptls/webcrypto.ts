import type { Aead, CryptoProvider, Signer } from "./provider.ts";
import { fromDer, toDer } from "./signature.ts";

const ECDH = { name: "ECDH", namedCurve: "P-256" };
const ECDSA = { name: "ECDSA", namedCurve: "P-256", hash: "SHA-256" };
const HMAC = { name: "HMAC", hash: "SHA-256" };

// WebCrypto's types exclude shared memory, which nothing here uses.
const source = (bytes: Uint8Array): BufferSource => bytes as Uint8Array<ArrayBuffer>;
const view = (buffer: ArrayBuffer): Uint8Array => new Uint8Array(buffer);

/** The default provider: the runtime's WebCrypto, and nothing else. */
export const webCrypto: CryptoProvider<CryptoKey> = {
  random: (length) => crypto.getRandomValues(new Uint8Array(length)),

  sha256: (data) => crypto.subtle.digest("SHA-256", source(data)).then(view),

  async hmac(secret, data) {
    const key = await crypto.subtle.importKey("raw", source(secret), HMAC, false, ["sign"]);
    return view(await crypto.subtle.sign(HMAC, key, source(data)));
  },

  async aead(secret): Promise<Aead> {
    const key = await crypto.subtle.importKey("raw", source(secret), "AES-GCM", false, ["encrypt", "decrypt"]);
    return {
      seal: (iv, data) => crypto.subtle.encrypt({ name: "AES-GCM", iv: iv.slice() }, key, source(data)).then(view),
      open: (iv, data) =>
        crypto.subtle.decrypt({ name: "AES-GCM", iv: iv.slice() }, key, source(data)).then(view, () => null),
    };
  },

  async generateKey() {
    const { privateKey, publicKey } = await crypto.subtle.generateKey(ECDH, false, ["deriveBits"]) as CryptoKeyPair;
    return { privateKey, publicKey: view(await crypto.subtle.exportKey("raw", publicKey)) };
  },

  async agree(privateKey, publicKey) {
    const peer = await crypto.subtle.importKey("raw", source(publicKey), ECDH, false, []);
    return view(await crypto.subtle.deriveBits({ name: "ECDH", public: peer }, privateKey, 256));
  },

  async verify(publicKey, signature, data) {
    const raw = fromDer(signature);
    if (!raw) return false;
    try {
      const key = await crypto.subtle.importKey("raw", source(publicKey), ECDSA, false, ["verify"]);
      return await crypto.subtle.verify(ECDSA, key, source(raw), source(data));
    } catch {
      return false;
    }
  },
};

/** A signer for a WebCrypto ECDSA P-256 private key, which may be non-extractable. */
export function webCryptoSigner(privateKey: CryptoKey): Signer {
  return { sign: async (data) => toDer(view(await crypto.subtle.sign(ECDSA, privateKey, source(data)))) };
}

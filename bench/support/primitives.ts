// The baselines: each library called directly, with none of Latchkey's code.
import { gcm } from "@noble/ciphers/aes.js";
import { p256 } from "@noble/curves/nist.js";
import * as native from "node:crypto";

export const RUNTIME = typeof Deno === "undefined" ? "Bun" : "Deno";

export type Bytes = Uint8Array<ArrayBuffer>;
export const random = (length: number): Bytes => crypto.getRandomValues(new Uint8Array(length));

const { subtle } = crypto;
const ECDH = { name: "ECDH", namedCurve: "P-256" };
const ECDSA = { name: "ECDSA", namedCurve: "P-256", hash: "SHA-256" };

/** About the length of what each side signs. */
const message = random(400);
const peer = native.generateKeyPairSync("ec", { namedCurve: "P-256" });
const spki = peer.publicKey.export({ type: "spki", format: "der" });
const point = new Uint8Array(spki.subarray(-65));
const der = native.sign("sha256", message, peer.privateKey);
const raw = new Uint8Array(p256.Signature.fromBytes(der, "der").toBytes("compact"));

export const deviceKey: CryptoKey = (await subtle.generateKey(ECDSA, false, ["sign"]) as CryptoKeyPair).privateKey;
export const deviceScalar: Uint8Array = p256.utils.randomSecretKey();

function check(verified: boolean): void {
  if (!verified) throw new Error("The baseline's signature did not verify.");
}

/** Key generation, ECDH, verify and sign. Public keys come and go as bytes, as they must on a wire. */
export const BARE_HANDSHAKE = {
  async WebCrypto(): Promise<void> {
    const { privateKey, publicKey } = await subtle.generateKey(ECDH, false, ["deriveBits"]) as CryptoKeyPair;
    await subtle.exportKey("raw", publicKey);
    const other = await subtle.importKey("raw", point, ECDH, false, []);
    await subtle.deriveBits({ name: "ECDH", public: other }, privateKey, 256);
    check(await subtle.verify(ECDSA, await subtle.importKey("raw", point, ECDSA, false, ["verify"]), raw, message));
    await subtle.sign(ECDSA, deviceKey, message);
  },
  noble(): void {
    const secret = p256.utils.randomSecretKey();
    p256.getPublicKey(secret, false);
    p256.getSharedSecret(secret, point);
    check(p256.verify(der, message, point, { format: "der", lowS: false }));
    p256.sign(message, deviceScalar, { format: "der", extraEntropy: true });
  },
  /** It signs with WebCrypto, as a home does with its device key. */
  async "node:crypto"(): Promise<void> {
    const ecdh = native.createECDH("prime256v1");
    ecdh.generateKeys();
    ecdh.computeSecret(point);
    check(native.verify("sha256", message, { key: spki, format: "der", type: "spki" }, der));
    await subtle.sign(ECDSA, deviceKey, message);
  },
};

export type Library = keyof typeof BARE_HANDSHAKE;

/** One AES-128-GCM call each way on `size` bytes, all on the same input, with the output left as it comes. */
export async function bareRecords(size: number): Promise<Record<Library, Record<"seal" | "open", () => unknown>>> {
  const [key, iv, plaintext] = [random(16), random(12), random(size)];
  const sealed = new Uint8Array(gcm(key, iv).encrypt(plaintext));
  const webKey = await subtle.importKey("raw", key, "AES-GCM", false, ["encrypt", "decrypt"]);
  return {
    WebCrypto: {
      seal: () => subtle.encrypt({ name: "AES-GCM", iv }, webKey, plaintext),
      open: () => subtle.decrypt({ name: "AES-GCM", iv }, webKey, sealed),
    },
    noble: { seal: () => gcm(key, iv).encrypt(plaintext), open: () => gcm(key, iv).decrypt(sealed) },
    "node:crypto": {
      seal() {
        const cipher = native.createCipheriv("aes-128-gcm", key, iv);
        return [cipher.update(plaintext), cipher.final(), cipher.getAuthTag()];
      },
      open() {
        const decipher = native.createDecipheriv("aes-128-gcm", key, iv).setAuthTag(sealed.subarray(size));
        return [decipher.update(sealed.subarray(0, size)), decipher.final()];
      },
    },
  };
}

// PBES2 (RFC 8018) with PBKDF2 or scrypt (RFC 7914), PKCS#12's 3DES (RFC 7292), and encrypted PEM (RFC 1421).
import { createCipheriv, createDecipheriv, pbkdf2, scrypt, type ScryptOptions } from "node:crypto";
import { promisify } from "node:util";
import { cbc } from "@noble/ciphers/aes.js";
import { md5, sha1 } from "@noble/hashes/legacy.js";
import { randomBytes, utf8ToBytes } from "@noble/hashes/utils.js";
import { concat } from "../internal/bytes.ts";
import { integer, members, type Node, octets, oid, parse, shape, write } from "./asn1.ts";
import { damaged, KeyError, quoted } from "./errors.ts";
import { otherEncryption, passwordText, tooMuchWork, wrongPassword } from "./password.ts";
import { readPkcs12Kdf } from "./pkcs12_kdf.ts";
import type { Password } from "./types.ts";

/** A cipher for `encryptKey`, in CBC mode. */
export type KeyCipher = "AES-128" | "AES-192" | "AES-256" | "3DES";

/** Decrypts one ASN.1 structure. Making it has checked the parameters, so nobody is asked for a password in vain. */
export type Decrypt = (password: Password | undefined) => Promise<Uint8Array>;

/** OWASP's figure for PBKDF2 with HMAC-SHA-256. */
const ITERATIONS = 600_000;
const MAX_ITERATIONS = 5_000_000n;
/** The bound on N·r·p, which keeps scrypt's table to 256 MiB. */
const MAX_SCRYPT_COST = 2n ** 21n;

const PBES2 = "1.2.840.113549.1.5.13";
const PBKDF2 = "1.2.840.113549.1.5.12";
const SCRYPT = "1.3.6.1.4.1.11591.4.11";
const HMAC_SHA256 = "1.2.840.113549.2.9";
const PKCS12_3DES = "1.2.840.113549.1.12.1.3";

const HMACS: ReadonlyMap<string, string> = new Map([
  ["1.2.840.113549.2.7", "sha1"],
  ["1.2.840.113549.2.8", "sha224"],
  [HMAC_SHA256, "sha256"],
  ["1.2.840.113549.2.10", "sha384"],
  ["1.2.840.113549.2.11", "sha512"],
  ["1.2.840.113549.2.12", "sha512-224"],
  ["1.2.840.113549.2.13", "sha512-256"],
]);

interface Cipher {
  readonly pemName: string;
  readonly oid: string;
  readonly keySize: number;
  readonly blockSize: number;
  readonly mode: (key: Uint8Array, iv: Uint8Array) => Record<"encrypt" | "decrypt", (data: Uint8Array) => Uint8Array>;
}

// noble has no 3DES, and Deno's node:crypto has no AES-192-CBC.
const CIPHERS: Readonly<Record<KeyCipher, Cipher>> = {
  "AES-128": { pemName: "AES-128-CBC", oid: "2.16.840.1.101.3.4.1.2", keySize: 16, blockSize: 16, mode: cbc },
  "AES-192": { pemName: "AES-192-CBC", oid: "2.16.840.1.101.3.4.1.22", keySize: 24, blockSize: 16, mode: cbc },
  "AES-256": { pemName: "AES-256-CBC", oid: "2.16.840.1.101.3.4.1.42", keySize: 32, blockSize: 16, mode: cbc },
  "3DES": { pemName: "DES-EDE3-CBC", oid: "1.2.840.113549.3.7", keySize: 24, blockSize: 8, mode: tripleDes },
};

type Derive = (password: Uint8Array, size: number) => Uint8Array | Promise<Uint8Array>;

const runPbkdf2 = promisify(pbkdf2);
const runScrypt = promisify<Uint8Array, Uint8Array, number, ScryptOptions, Uint8Array>(scrypt);

/** An EncryptedPrivateKeyInfo, with PBKDF2. */
export async function encryptPkcs8(
  plain: Uint8Array,
  password: string,
  name: KeyCipher = "AES-256",
): Promise<Uint8Array<ArrayBuffer>> {
  if (!password) throw new KeyError("invalid", "An empty password protects nothing. Choose a longer one.");
  if (!Object.hasOwn(CIPHERS, name)) {
    throw new KeyError("invalid", `The cipher is AES-128, AES-192, AES-256 or 3DES, not ${quoted(name)}.`);
  }
  const cipher = CIPHERS[name];
  const [salt, iv] = [randomBytes(16), randomBytes(cipher.blockSize)];
  const key = await runPbkdf2(utf8ToBytes(password), salt, ITERATIONS, cipher.keySize, "sha256");
  const { sequence, oid, octets, integer } = write;
  const derivation = sequence(octets(salt), integer(ITERATIONS), sequence(oid(HMAC_SHA256), write.null()));
  const scheme = sequence(sequence(oid(PBKDF2), derivation), sequence(oid(cipher.oid), octets(iv)));
  return write.der(sequence(sequence(oid(PBES2), scheme), octets(concat(cipher.mode(key, iv).encrypt(plain)))));
}

/** The way to open `data`, from the AlgorithmIdentifier that stands before it. */
export function readEncrypted(algorithm: Node | undefined, data: Uint8Array): Decrypt {
  const [scheme, parameters] = members(algorithm);
  if (oid(scheme) === PKCS12_3DES) {
    const [salt, rounds] = members(parameters);
    const derive = readPkcs12Kdf(sha1, octets(salt), integer(rounds));
    return decrypter(data, CIPHERS["3DES"], (password) => [derive(password, "key", 24), derive(password, "iv", 8)]);
  }
  if (oid(scheme) !== PBES2) throw otherEncryption(`a PBES1 or PKCS#12 scheme (${oid(scheme)})`);
  const [derivation, encryption] = members(parameters);
  const [cipherId, iv] = members(encryption);
  const cipher = Object.values(CIPHERS).find((known) => known.oid === oid(cipherId));
  if (!cipher) throw otherEncryption(`the cipher ${oid(cipherId)}`);
  return decrypterWithIv(data, cipher, octets(iv), readDerivation(derivation));
}

/** Opens the body of a PEM block that has a `DEK-Info` header. */
export function decryptPem(data: Uint8Array, name: string, iv: Uint8Array, password?: Password): Promise<Uint8Array> {
  const cipher = Object.values(CIPHERS).find((known) => known.pemName === name.toUpperCase());
  if (!cipher) throw otherEncryption(`the cipher ${quoted(name)}`);
  // OpenSSL's EVP_BytesToKey, with one round of MD5.
  const derive: Derive = (secret, size) => {
    const salted = concat(secret, iv.subarray(0, 8));
    const first = md5(salted);
    return concat(first, md5(concat(first, salted))).subarray(0, size);
  };
  return decrypterWithIv(data, cipher, iv, derive)(password);
}

function readDerivation(node: Node | undefined): Derive {
  const [identifier, parameters] = members(node);
  if (oid(identifier) === PBKDF2) return readPbkdf2(members(parameters));
  if (oid(identifier) === SCRYPT) return readScrypt(members(parameters));
  throw otherEncryption(`the key derivation ${oid(identifier)}`);
}

function readPbkdf2([saltNode, count, ...optional]: readonly Node[]): Derive {
  const [salt, iterations] = [octets(saltNode), integer(count)];
  if (iterations === 0n) throw damaged("its iteration count is zero");
  if (iterations > MAX_ITERATIONS) throw tooMuchWork("its iteration count is over 5,000,000");
  const prf = optional.find((node) => shape(node) === "sequence");
  const hmac = prf && oid(members(prf)[0]);
  const hash = hmac === undefined ? "sha1" : HMACS.get(hmac);
  if (!hash) throw otherEncryption(`the HMAC ${hmac}`);
  return (password, size) => runPbkdf2(password, salt, Number(iterations), size, hash);
}

function readScrypt([saltNode, cost, blockSize, lanes]: readonly Node[]): Derive {
  const [salt, N, r, p] = [octets(saltNode), integer(cost), integer(blockSize), integer(lanes)];
  if (r > 64n || p > 64n || N * r * p > MAX_SCRYPT_COST) throw tooMuchWork("its scrypt cost is too high");
  const isValid = r * p > 0n && N > 1n && (N & (N - 1n)) === 0n && N < 2n ** (16n * r);
  if (!isValid) throw damaged("its scrypt parameters are not valid");
  const options = { N: Number(N), r: Number(r), p: Number(p), maxmem: 2 ** 29 };
  return (password, size) => runScrypt(password, salt, size, options);
}

function decrypterWithIv(data: Uint8Array, cipher: Cipher, iv: Uint8Array, derive: Derive): Decrypt {
  if (iv.length !== cipher.blockSize) throw damaged("its encrypted part is cut short");
  return decrypter(data, cipher, async (password) => [await derive(utf8ToBytes(password), cipher.keySize), iv]);
}

type KeyAndIv = readonly [key: Uint8Array, iv: Uint8Array];

function decrypter(data: Uint8Array, cipher: Cipher, derive: (text: string) => KeyAndIv | Promise<KeyAndIv>): Decrypt {
  if (data.length === 0 || data.length % cipher.blockSize !== 0) throw damaged("its encrypted part is cut short");
  return async (password) => {
    const text = await passwordText(password);
    const [key, iv] = await derive(text);
    try {
      const plain = cipher.mode(key, iv).decrypt(data);
      // CBC has no tag, and one wrong password in 256 leaves good padding. The structure tells.
      members(parse(plain));
      return plain;
    } catch {
      throw wrongPassword(text);
    }
  };
}

function tripleDes(key: Uint8Array, iv: Uint8Array): ReturnType<Cipher["mode"]> {
  const through = (create: typeof createCipheriv | typeof createDecipheriv) => (data: Uint8Array) => {
    const stream = create("des-ede3-cbc", key, iv);
    return concat(stream.update(data), stream.final());
  };
  return { encrypt: through(createCipheriv), decrypt: through(createDecipheriv) };
}

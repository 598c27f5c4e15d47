// PBES2 (RFC 8018) with PBKDF2 or scrypt (RFC 7914), and OpenSSL's older encrypted PEM (RFC 1421).
import { createDecipheriv, pbkdf2, scrypt, type ScryptOptions } from "node:crypto";
import { promisify } from "node:util";
import { cbc } from "@noble/ciphers/aes.js";
import { md5 } from "@noble/hashes/legacy.js";
import { randomBytes, utf8ToBytes } from "@noble/hashes/utils.js";
import { concat } from "../internal/bytes.ts";
import { integer, members, type Node, octets, oid, parse, shape, write } from "./asn1.ts";
import { damaged, KeyError, quoted } from "./errors.ts";
import type { Password } from "./types.ts";

/** OWASP's figure for PBKDF2 with HMAC-SHA-256. */
const ITERATIONS = 600_000;
const MAX_ITERATIONS = 5_000_000n;
/** The bound on N·r·p, which keeps scrypt's table to 256 MiB. */
const MAX_SCRYPT_COST = 2n ** 21n;

const PBES2 = "1.2.840.113549.1.5.13";
const PBKDF2 = "1.2.840.113549.1.5.12";
const SCRYPT = "1.3.6.1.4.1.11591.4.11";
const HMAC_SHA256 = "1.2.840.113549.2.9";
const AES_256_CBC = "2.16.840.1.101.3.4.1.42";

const HMACS: ReadonlyMap<string, string> = new Map([
  ["1.2.840.113549.2.7", "sha1"],
  ["1.2.840.113549.2.8", "sha224"],
  [HMAC_SHA256, "sha256"],
  ["1.2.840.113549.2.10", "sha384"],
  ["1.2.840.113549.2.11", "sha512"],
  ["1.2.840.113549.2.12", "sha512-224"],
  ["1.2.840.113549.2.13", "sha512-256"],
]);

const CIPHERS = [
  { name: "AES-128-CBC", oid: "2.16.840.1.101.3.4.1.2", keySize: 16, blockSize: 16 },
  { name: "AES-192-CBC", oid: "2.16.840.1.101.3.4.1.22", keySize: 24, blockSize: 16 },
  { name: "AES-256-CBC", oid: AES_256_CBC, keySize: 32, blockSize: 16 },
  { name: "DES-EDE3-CBC", oid: "1.2.840.113549.3.7", keySize: 24, blockSize: 8 },
] as const;

type Cipher = (typeof CIPHERS)[number];
type Derive = (password: Uint8Array, size: number) => Uint8Array | Promise<Uint8Array>;

const runPbkdf2 = promisify(pbkdf2);
const runScrypt = promisify<Uint8Array, Uint8Array, number, ScryptOptions, Uint8Array>(scrypt);

/** An EncryptedPrivateKeyInfo, with AES-256-CBC and PBKDF2. */
export async function encryptPkcs8(plain: Uint8Array, password: string): Promise<Uint8Array<ArrayBuffer>> {
  if (!password) throw new KeyError("invalid", "An empty password protects nothing. Choose a longer one.");
  const [salt, iv] = [randomBytes(16), randomBytes(16)];
  const key = await runPbkdf2(utf8ToBytes(password), salt, ITERATIONS, 32, "sha256");
  const { sequence, oid, octets, integer } = write;
  const derivation = sequence(octets(salt), integer(ITERATIONS), sequence(oid(HMAC_SHA256), write.null()));
  const scheme = sequence(sequence(oid(PBKDF2), derivation), sequence(oid(AES_256_CBC), octets(iv)));
  return write.der(sequence(sequence(oid(PBES2), scheme), octets(cbc(key, iv).encrypt(plain))));
}

/** Opens an EncryptedPrivateKeyInfo. Its parameters are checked before the password is asked for. */
export function decryptPkcs8([algorithm, data]: readonly Node[], password?: Password): Promise<Uint8Array> {
  const [scheme, parameters] = members(algorithm);
  if (oid(scheme) !== PBES2) throw otherEncryption(`a PBES1 or PKCS#12 scheme (${oid(scheme)})`);
  const [derivation, encryption] = members(parameters);
  const [cipherId, iv] = members(encryption);
  const cipher = CIPHERS.find((known) => known.oid === oid(cipherId));
  if (!cipher) throw otherEncryption(`the cipher ${oid(cipherId)}`);
  return decrypt(octets(data), cipher, octets(iv), readDerivation(derivation), password);
}

/** Opens the body of a PEM block that has a `DEK-Info` header. */
export function decryptPem(data: Uint8Array, name: string, iv: Uint8Array, password?: Password): Promise<Uint8Array> {
  const cipher = CIPHERS.find((known) => known.name === name.toUpperCase());
  if (!cipher) throw otherEncryption(`the cipher ${quoted(name)}`);
  // OpenSSL's EVP_BytesToKey, with one round of MD5.
  const derive: Derive = (secret, size) => {
    const salted = concat(secret, iv.subarray(0, 8));
    const first = md5(salted);
    return concat(first, md5(concat(first, salted))).subarray(0, size);
  };
  return decrypt(data, cipher, iv, derive, password);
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

async function decrypt(
  data: Uint8Array,
  cipher: Cipher,
  iv: Uint8Array,
  derive: Derive,
  password: Password | undefined,
): Promise<Uint8Array> {
  if (iv.length !== cipher.blockSize || data.length === 0 || data.length % cipher.blockSize !== 0) {
    throw damaged("its encrypted part is cut short");
  }
  if (password === undefined) throw new KeyError("password-needed", "The key is encrypted. Give its password.");
  const text = typeof password === "string" ? password : await password();
  const key = await derive(utf8ToBytes(text), cipher.keySize);
  try {
    const plain = cipher.name === "DES-EDE3-CBC" ? tripleDes(data, key, iv) : cbc(key, iv).decrypt(data);
    // CBC has no tag, and one wrong password in 256 leaves good padding. The structure tells.
    integer(members(parse(plain))[0]);
    return plain;
  } catch {
    const hint = text === text.trim()
      ? ""
      : " White space at the start or end of a password counts, and this has some.";
    throw new KeyError("wrong-password", `The password is wrong, or the encrypted key is damaged.${hint}`);
  }
}

// noble has no 3DES, and Deno's node:crypto has no AES-192-CBC.
function tripleDes(data: Uint8Array, key: Uint8Array, iv: Uint8Array): Uint8Array {
  const decipher = createDecipheriv("des-ede3-cbc", key, iv);
  return concat(decipher.update(data), decipher.final());
}

const REWRITE = "`openssl pkcs8 -topk8 -v2 aes-256-cbc -in FILE -out NEW`";

function otherEncryption(what: string): KeyError {
  const message = `The key is encrypted with ${what}, which Latchkey does not read. Encrypt it anew with ${REWRITE}.`;
  return new KeyError("unsupported", message);
}

function tooMuchWork(why: string): KeyError {
  return new KeyError("limit", `The key would take too long to open: ${why}. If you trust it, use ${REWRITE}.`);
}

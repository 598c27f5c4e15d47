// Microsoft's PVK file: a header, a salt, and a CryptoAPI blob with an RSA or DSA private key. All is little-endian.
import { bytesToNumberLE } from "@noble/curves/utils.js";
import { sha1 } from "@noble/hashes/legacy.js";
import { utf8ToBytes } from "@noble/hashes/utils.js";
import { concat, fromHex, toHex } from "../internal/bytes.ts";
import { DsaKey } from "./dsa.ts";
import { checkTail } from "./asn1.ts";
import { damaged, KeyError } from "./errors.ts";
import { notEc } from "./kinds.ts";
import { passwordText, wrongPassword } from "./password.ts";
import { RsaKey } from "./rsa.ts";
import type { FoundAnyKey, ReadAnyOptions } from "./types.ts";

const MAX_BYTES = 32_768;
const BLOB_HEADER_BYTES = 8;
const PRIVATE_KEY_BLOB = 7;
const DSA_Q_BYTES = 20;
/** "RSA2" and "DSS2", with which a blob's body starts. */
const [RSA_MAGIC, DSA_MAGIC] = ["52534132", "44535332"];

export function isPvk(bytes: Uint8Array): boolean {
  return toHex(bytes.subarray(0, 8)) === "1ef1b5b000000000";
}

export async function readPvk(bytes: Uint8Array, options: ReadAnyOptions): Promise<Omit<FoundAnyKey, "encoding">> {
  if (options.kind === "EC") throw notEc("RSA or DSA, in a PVK file");
  if (bytes.length > MAX_BYTES) throw new KeyError("limit", "The PVK file is over 32 KiB. No key is.");
  const file = new Cursor(bytes);
  file.take(12); // The magic number, and what the key is meant for.
  const [encrypted, saltLength, blobLength] = [file.uint32() !== 0, file.uint32(), file.uint32()];
  const salt = file.take(saltLength);
  const blob = new Cursor(file.take(blobLength));
  checkTail(file.rest());
  if (blob.take(BLOB_HEADER_BYTES)[0] !== PRIVATE_KEY_BLOB) throw damaged("its PVK blob is not a private key");
  const body = encrypted ? await decrypt(blob.rest(), salt, await passwordText(options.password)) : blob.rest();
  return { key: readBody(new Cursor(body)), format: "pvk", encrypted };
}

async function decrypt(body: Uint8Array, salt: Uint8Array, password: string): Promise<Uint8Array> {
  // Neither noble nor Deno's node:crypto has RC4.
  const { RC4Algo, WordArray } = await import("crypto-es");
  const digest = sha1(concat(salt, utf8ToBytes(password)));
  // Old export rules allowed only 40 bits, and the file does not say which strength it has.
  for (const key of [digest.subarray(0, 16), concat(digest.subarray(0, 5), new Uint8Array(11))]) {
    const plain = RC4Algo.createDecryptor(WordArray.create(key)).finalize(WordArray.create(body)).toString();
    if (plain.startsWith(RSA_MAGIC) || plain.startsWith(DSA_MAGIC)) return fromHex(plain);
  }
  throw wrongPassword(password);
}

function readBody(body: Cursor): RsaKey | DsaKey {
  const [magic, bits] = [toHex(body.take(4)), body.uint32()];
  const full = () => body.number(Math.ceil(bits / 8));
  const half = () => body.number(Math.ceil(bits / 16));
  const short = () => body.number(DSA_Q_BYTES);
  if (magic === DSA_MAGIC) return DsaKey.from({ p: full(), q: short(), g: full(), x: short() });
  if (magic !== RSA_MAGIC) throw damaged("its PVK blob is neither RSA nor DSA");
  const e = body.number(4);
  return RsaKey.from({ e, n: full(), p: half(), q: half(), dp: half(), dq: half(), qi: half(), d: full() });
}

/** Reads bytes in order, and refuses to pass their end. */
class Cursor {
  constructor(private bytes: Uint8Array) {}

  take(length: number): Uint8Array {
    if (length > this.bytes.length) throw damaged("the PVK file is cut short");
    const taken = this.bytes.subarray(0, length);
    this.bytes = this.bytes.subarray(length);
    return taken;
  }

  number(length: number): bigint {
    return bytesToNumberLE(this.take(length));
  }

  uint32(): number {
    return Number(this.number(4));
  }

  rest(): Uint8Array {
    return this.bytes;
  }
}

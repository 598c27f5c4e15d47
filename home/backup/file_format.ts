// A backup file is JSON, so that it survives an editor, a mail or a password manager. Its `data` is a dump of the
// home, compressed and perhaps encrypted. docs/backup.md describes the format.
import { createCipheriv, createDecipheriv, createHash, randomBytes, scrypt } from "node:crypto";
import { gunzipSync, gzipSync } from "node:zlib";
import { concat, toHex } from "../../internal/bytes.ts";
import { decodeText } from "../../internal/text.ts";
import type { Dump } from "../database_copy.ts";
import { HomeError } from "../errors.ts";

const KIND = "latchkey-backup";
const VERSION = 1;
const MAX_UNPACKED_BYTES = 256 << 20;
/** 64 MiB of memory, which the smallest Raspberry Pi has to spare. */
const SCRYPT = { N: 2 ** 16, r: 8, p: 2, maxmem: 128 << 20 };
const ENCRYPTION = "scrypt-aes-256-gcm";
const [SALT_BYTES, NONCE_BYTES, TAG_BYTES] = [16, 12, 16];

/** What a backup holds. */
export interface Contents extends Dump {
  /** In ISO 8601; null for a plain copy of home.db. */
  readonly madeAt: string | null;
}

export async function encodeBackup(contents: Contents, password: string | undefined): Promise<Uint8Array> {
  const json = JSON.stringify(contents, function (this: Record<string, unknown>, key, value) {
    return this[key] instanceof Uint8Array ? { hex: toHex(this[key]) } : value;
  });
  const packed = gzipSync(json);
  const data = password === undefined ? concat(packed) : await encrypt(packed, password);
  const encryption = password === undefined ? "none" : ENCRYPTION;
  const file = { kind: KIND, version: VERSION, encryption, sha256: checksum(data), data: data.toBase64() };
  return new TextEncoder().encode(`${JSON.stringify(file, null, 2)}\n`);
}

/** `password` is called only if the backup is encrypted, and only once the file is known to be whole. */
export async function decodeBackup(bytes: Uint8Array, password: () => Promise<string>): Promise<Contents> {
  const text = decodeText(bytes).trim();
  if (!text.includes(KIND)) {
    const what = text === "" ? "The file is empty." : "The file is not a Latchkey backup.";
    throw new HomeError("format", `${what} Give one that \`latchkey backup\` wrote, or a copy of home.db.`);
  }
  // A note or a mail may have words around it, and may have wrapped its lines.
  const json = text.slice(text.indexOf("{"), text.lastIndexOf("}") + 1).replace(/\s+/g, "");
  const file = orDamaged("it is cut short, or was edited", () => JSON.parse(json));
  if (file.version > VERSION) throw tooNew();
  const data = orDamaged("its data is not base64", () => Uint8Array.fromBase64(file.data));
  if (file.kind !== KIND || file.version !== VERSION || !["none", ENCRYPTION].includes(file.encryption)) {
    throw damaged("its first lines were edited");
  }
  if (checksum(data) !== file.sha256) throw damaged("its checksum does not match");
  const packed = file.encryption === "none" ? data : await decrypt(data, await password());
  return orDamaged("its data cannot be unpacked within 256 MiB", () =>
    JSON.parse(
      gunzipSync(packed, { maxOutputLength: MAX_UNPACKED_BYTES }).toString(),
      (_, value) => typeof value?.hex === "string" ? Uint8Array.fromHex(value.hex) : value,
    ));
}

export function damaged(why: string, cause?: unknown): HomeError {
  return new HomeError("format", `The backup is damaged: ${why}. Nothing was changed. Try another copy.`, { cause });
}

export function tooNew(): HomeError {
  return new HomeError("format", "The backup is from a later release. Nothing was changed. Update Latchkey.");
}

/** The cause stays out of the message, since a parser's may quote the secrets around the fault. */
function orDamaged<T>(why: string, work: () => T): T {
  try {
    return work();
  } catch {
    throw damaged(why);
  }
}

const checksum = (data: Uint8Array): string => createHash("sha256").update(data).digest("hex");

async function encrypt(plain: Uint8Array, password: string): Promise<Uint8Array> {
  const [salt, nonce] = [randomBytes(SALT_BYTES), randomBytes(NONCE_BYTES)];
  const cipher = createCipheriv("aes-256-gcm", await deriveKey(password, salt), nonce);
  return concat(salt, nonce, cipher.update(plain), cipher.final(), cipher.getAuthTag());
}

async function decrypt(data: Uint8Array, password: string): Promise<Uint8Array> {
  const start = SALT_BYTES + NONCE_BYTES;
  if (data.length < start + TAG_BYTES) throw damaged("it is cut short");
  const key = await deriveKey(password, data.subarray(0, SALT_BYTES));
  try {
    const decipher = createDecipheriv("aes-256-gcm", key, data.subarray(SALT_BYTES, start));
    decipher.setAuthTag(data.subarray(-TAG_BYTES));
    return concat(decipher.update(data.subarray(start, -TAG_BYTES)), decipher.final());
  } catch {
    throw new HomeError("invalid", "That is not the backup's password. Nothing was changed. Try again.");
  }
}

/** The password is normalised, since keyboards and systems spell the same accented letter in different ways. */
function deriveKey(password: string, salt: Uint8Array): Promise<Uint8Array> {
  return new Promise((resolve, reject) =>
    scrypt(password.normalize("NFC"), salt, 32, SCRYPT, (error, key) => error ? reject(error) : resolve(key))
  );
}

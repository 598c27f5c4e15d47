// Password hashing: scrypt, RFC 7914.
import { randomBytes, scrypt, timingSafeEqual } from "node:crypto";
import { fromHex, toHex } from "../../internal/bytes.ts";
import { GatewayError } from "../errors.ts";

/** Takes 32 MiB, which a small board can spare. It is stored with each hash, so that it can be raised. */
const COST = { N: 2 ** 15, r: 8, p: 3 };
const HASH_BYTES = 32;

export interface PasswordHash {
  readonly cost: { readonly N: number; readonly r: number; readonly p: number };
  readonly salt: string;
  readonly hash: string;
}

/** Checked in place of an unknown user's, so that the time taken does not tell which names exist. */
export const DECOY: PasswordHash = { cost: COST, salt: "00".repeat(16), hash: "00".repeat(HASH_BYTES) };

export async function hashPassword(password: string): Promise<PasswordHash> {
  const { length } = [...password];
  if (length < 8 || length > 256 || /[\p{Cc}\u2028\u2029]/u.test(password)) {
    throw new GatewayError("invalid", "A password is one line of 8 to 256 characters.");
  }
  // Left in a file by an editor, it would be part of the password without anyone knowing.
  if (password !== password.trim()) throw new GatewayError("invalid", "A password may not begin or end with a space.");
  const salt = randomBytes(16).toString("hex");
  return { cost: COST, salt, hash: toHex(await derive(password, { cost: COST, salt })) };
}

export async function verifyPassword(password: string, stored: PasswordHash): Promise<boolean> {
  return timingSafeEqual(await derive(password, stored), fromHex(stored.hash));
}

function derive(password: string, { cost, salt }: Omit<PasswordHash, "hash">): Promise<Uint8Array> {
  const options = { ...cost, maxmem: 256 * cost.N * cost.r };
  // Keyboards differ in how they compose accents.
  const text = password.normalize("NFKC");
  return new Promise((resolve, reject) => {
    scrypt(text, fromHex(salt), HASH_BYTES, options, (error, key) => error ? reject(error) : resolve(key));
  });
}

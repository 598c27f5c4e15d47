// Flags and inputs that several key commands share.
import { createHash } from "node:crypto";
import { fromHex } from "../../../internal/bytes.ts";
import { messageOf } from "../../../internal/text.ts";
import { type Curve, findCurve, type Hash } from "../../../keys/mod.ts";
import { choice, type Context, type Input, UsageError } from "../../command.ts";
import { readChunks } from "../../files.ts";
import type { KeyFileOptions } from "../../key_files.ts";

export const KEY_FLAGS = {
  curve: { value: "NAME", help: "The key's curve, for a file that does not name it" },
  "password-file": { value: "FILE", help: "The key's password (else LATCHKEY_KEY_PASSWORD, or a prompt)" },
} as const;

export const DATA_FLAGS = {
  hash: { value: "NAME", help: "SHA-256 (the default), SHA-384 or SHA-512" },
  digest: { value: "HEX", help: "A ready hash, in place of the data" },
} as const;

export const SIGNATURE_FORMATS = ["der", "raw"] as const;

const HASH_SIZES = { "SHA-256": 32, "SHA-384": 48, "SHA-512": 64 } as const;
const HASHES = Object.keys(HASH_SIZES) as Hash[];

export function keyOptions(flags: Input<typeof KEY_FLAGS>["flags"]): KeyFileOptions {
  return { passwordFile: flags["password-file"], curve: curveFlag(flags.curve) };
}

export function curveFlag(name: string | undefined): Curve | undefined {
  try {
    return name === undefined ? undefined : findCurve(name);
  } catch (error) {
    throw new UsageError(`--curve: ${messageOf(error)}`);
  }
}

/** As `choice`, for a flag that may be left out. */
export function optionalChoice<const T extends string>(
  flag: string,
  text: string | undefined,
  choices: readonly T[],
): T | undefined {
  return text === undefined ? undefined : choice(flag, text, choices);
}

/** What is signed. The flags are checked now, and the data is read only when `digest` is called. */
export function signedData(
  context: Context,
  flags: Input<typeof DATA_FLAGS>["flags"],
  path: string | undefined,
): { readonly hash: Hash; digest(): Promise<Uint8Array> } {
  const named = optionalChoice("--hash", flags.hash?.replace(/^sha(?=\d)/i, "SHA-"), HASHES);
  if (flags.digest === undefined) {
    const hash = named ?? "SHA-256";
    return { hash, digest: () => hashFile(context, path ?? "-", hash) };
  }
  if (path !== undefined) throw new UsageError("Give the data or --digest, not both.");
  const hex = flags.digest.replace(/^0x|[\s:]/gi, "");
  const allowed = named ? [named] : HASHES;
  const hash = allowed.find((name) => 2 * HASH_SIZES[name] === hex.length);
  if (hash && /^[\da-f]+$/i.test(hex)) return { hash, digest: () => Promise.resolve(fromHex(hex)) };
  const lengths = allowed.map((name) => `${2 * HASH_SIZES[name]} for ${name}`);
  throw new UsageError(`--digest takes hex digits: ${lengths.join(", ")}.`);
}

async function hashFile(context: Context, path: string, hash: Hash): Promise<Uint8Array> {
  const hasher = createHash(hash.replace("SHA-", "sha"));
  for await (const chunk of readChunks(context, path)) hasher.update(chunk);
  return hasher.digest();
}

// Flags and inputs that several key commands share.
import { createHash } from "node:crypto";
import { messageOf } from "../../../internal/text.ts";
import { type AnyHash, type Curve, findCurve, readDigest } from "../../../keys/mod.ts";
import { choice, type Context, type Input, UsageError } from "../../command.ts";
import { readChunks } from "../../files.ts";
import type { KeyFileOptions } from "../../key_files.ts";

export const KEY_FLAGS = {
  curve: { value: "NAME", help: "The key's curve, for a file that does not name it" },
  "password-file": { value: "FILE", help: "The key's password (else LATCHKEY_KEY_PASSWORD, or a prompt)" },
} as const;

export const ANY_KEY_FLAGS = {
  ...KEY_FLAGS,
  kind: { value: "NAME", help: "What 32 raw bytes are: ed25519 (a seed) or ed25519-public" },
} as const;

export const DATA_FLAGS = {
  hash: { value: "NAME", help: "SHA-256 (the default), SHA-384, SHA-512, SHA-224 or SHA-1" },
  digest: { value: "HASH", help: "A ready hash in hex or base64, in place of the data" },
} as const;

export const SIGNATURE_FORMATS = ["der", "raw"] as const;

const HASH_SIZES = { "SHA-1": 20, "SHA-224": 28, "SHA-256": 32, "SHA-384": 48, "SHA-512": 64 } as const;
const HASHES = Object.keys(HASH_SIZES) as AnyHash[];

export function keyOptions(flags: Input<typeof KEY_FLAGS>["flags"]): KeyFileOptions {
  return { passwordFile: flags["password-file"], curve: curveFlag(flags.curve) };
}

export function anyKeyOptions(flags: Input<typeof ANY_KEY_FLAGS>["flags"]): KeyFileOptions {
  // Many know Ed25519 as a curve.
  const asCurve = flags.curve?.toLowerCase() === "ed25519";
  const kind = optionalChoice("--kind", flags.kind ?? (asCurve ? "ed25519" : undefined), ["ed25519", "ed25519-public"]);
  if (kind === undefined) return keyOptions(flags);
  if (flags.curve !== undefined && !asCurve) throw new UsageError("Give --kind or --curve, not both.");
  return { passwordFile: flags["password-file"], kind: "Ed25519", rawType: kind === "ed25519" ? "private" : "public" };
}

export function hashFlag(name: string | undefined): AnyHash | undefined {
  return optionalChoice("--hash", name?.replace(/^sha(?=\d)/i, "SHA-"), HASHES);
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
): { readonly hash: AnyHash; digest(): Promise<Uint8Array> } {
  const named = hashFlag(flags.hash);
  if (flags.digest === undefined) {
    const hash = named ?? "SHA-256";
    return { hash, digest: () => hashFile(context, path ?? "-", hash) };
  }
  if (path !== undefined) throw new UsageError("Give the data or --digest, not both.");
  const digest = digestFlag(flags.digest);
  const allowed = named ? [named] : HASHES;
  const hash = allowed.find((name) => HASH_SIZES[name] === digest?.length);
  if (digest && hash) return { hash, digest: () => Promise.resolve(digest) };
  const lengths = allowed.map((name) => `${2 * HASH_SIZES[name]} for ${name}`);
  throw new UsageError(`--digest takes a whole hash, in base64 or in hex digits: ${lengths.join(", ")}.`);
}

function digestFlag(text: string): Uint8Array | undefined {
  try {
    return readDigest(text);
  } catch {
    return undefined;
  }
}

async function hashFile(context: Context, path: string, hash: AnyHash): Promise<Uint8Array> {
  const hasher = createHash(hash.replace("SHA-", "sha"));
  for await (const chunk of readChunks(context, path)) hasher.update(chunk);
  return hasher.digest();
}

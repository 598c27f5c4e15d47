// The hashes that signatures cover and thumbprints are made with.
import { sha1 } from "@noble/hashes/legacy.js";
import { sha224, sha256, sha384, sha512 } from "@noble/hashes/sha2.js";
import { type CHash, utf8ToBytes } from "@noble/hashes/utils.js";
import { encodeBytes } from "./encoding.ts";
import { KeyError, quoted } from "./errors.ts";

/** The hash that a signature covers. */
export type Hash = "SHA-256" | "SHA-384" | "SHA-512";

/** A hash for a thumbprint, or one that made a ready digest. */
export type AnyHash = Hash | "SHA-1" | "SHA-224";

const FOR_DATA = new Map<AnyHash, CHash>([["SHA-256", sha256], ["SHA-384", sha384], ["SHA-512", sha512]]);
const ALL = new Map<AnyHash, CHash>([["SHA-1", sha1], ["SHA-224", sha224], ...FOR_DATA]);

export function hashData(data: Uint8Array, hash: Hash = "SHA-256"): Uint8Array {
  return named(hash, FOR_DATA)(data);
}

export function thumbprintOf(content: string | Uint8Array, hash: AnyHash = "SHA-256"): string {
  return encodeBytes(named(hash, ALL)(typeof content === "string" ? utf8ToBytes(content) : content), "base64url");
}

/** The function that made a ready hash. Any other length is likely to be data that was never hashed. */
export function hasherOf(digest: Uint8Array): CHash {
  const hasher = [...ALL.values()].find(({ outputLen }) => outputLen === digest.length);
  if (hasher) return hasher;
  throw new KeyError("invalid", `A ready hash has 20, 28, 32, 48 or 64 bytes, and this has ${digest.length}.`);
}

function named(hash: AnyHash, among: ReadonlyMap<AnyHash, CHash>): CHash {
  const hasher = among.get(hash);
  if (hasher) return hasher;
  throw new KeyError("invalid", `The hash is one of ${[...among.keys()].join(", ")}, not ${quoted(hash)}.`);
}

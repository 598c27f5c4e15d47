// The four kinds of key, and the checks that a key is the one that was expected.
import { findCurve } from "./curves.ts";
import type { DsaKey } from "./dsa.ts";
import type { Ed25519Key } from "./ed25519.ts";
import { KeyError } from "./errors.ts";
import type { Key } from "./private_key.ts";
import type { RsaKey } from "./rsa.ts";

/** A key's algorithm. `EC` is every curve in `ALL_CURVES`. */
export type KeyKind = "EC" | "RSA" | "DSA" | "Ed25519";

/** A key of any kind. `kind` tells which, and each has `type`, `bits` and a `publicKey` with a `thumbprint()`. */
export type AnyKey = Key | RsaKey | DsaKey | Ed25519Key;

/** Called as soon as a reader knows the kind, so that the wrong kind is named before any damage is. */
export function checkKind(actual: KeyKind, expected: KeyKind | undefined): void {
  if (expected === undefined || expected === actual) return;
  throw expected === "EC"
    ? notEc(actual)
    : new KeyError("mismatch", `The key is ${actual}, where ${expected} was expected.`);
}

export function notEc(what: string): KeyError {
  return new KeyError("unsupported", `This key is ${what}, and the lock takes P-256 only. \`readAnyKey\` reads it.`);
}

/** Refuses a key that is not on the curve that its wrapping, or the caller, says. */
export function checkCurve(key: AnyKey, expected: string | undefined): void {
  if (expected === undefined || (key.kind === "EC" && key.curve === findCurve(expected))) return;
  const actual = key.kind === "EC" ? `on ${key.curve}` : key.kind;
  throw new KeyError("mismatch", `The key is ${actual}, where ${findCurve(expected)} was expected.`);
}

export function samePublicKey(one: AnyKey, other: AnyKey): boolean {
  return one.publicKey.thumbprint() === other.publicKey.thumbprint();
}

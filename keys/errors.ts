import { printable } from "../internal/text.ts";

/**
 * Why a key or a signature was refused. A signature that merely does not match is no error.
 *
 * | Code | Meaning |
 * |---|---|
 * | `unreadable` | Damaged, or not a key or signature at all |
 * | `unsupported` | Recognised and named, but not handled: another kind of key, container, curve or cipher |
 * | `curve-needed` | The input does not say which curve it is on |
 * | `ambiguous` | The input holds several keys, or can be read in two ways |
 * | `mismatch` | Parts that should belong together do not: two halves of a key, or two curves |
 * | `password-needed` | The key is encrypted, and no password was given |
 * | `wrong-password` | The password does not open the key |
 * | `limit` | Too large, too deep, or too much work to decrypt |
 * | `invalid` | A value that cannot be: a point off the curve, a scalar out of range, a format that does not fit |
 * | `file` | The command line could not read or write a file |
 */
export type KeyErrorCode =
  | "unreadable"
  | "unsupported"
  | "curve-needed"
  | "ambiguous"
  | "mismatch"
  | "password-needed"
  | "wrong-password"
  | "limit"
  | "invalid"
  | "file";

/** A refused key or signature. The message names the cause and the cure, and holds nothing secret. */
export class KeyError extends Error {
  /** Always `"KeyError"`. */
  override readonly name = "KeyError";
  /** The cause, for programs. */
  readonly code: KeyErrorCode;

  /** Makes an error with a stable code. */
  constructor(code: KeyErrorCode, message: string) {
    super(message);
    this.code = code;
  }
}

/** The input is of a known format, but broken. */
export function damaged(detail: string): KeyError {
  return new KeyError("unreadable", `The key is damaged: ${detail}. Copy it again from its source.`);
}

/** A private key whose file states another public half than the one that it has. */
export function halvesDiffer(): KeyError {
  return new KeyError(
    "mismatch",
    "The public half does not match the private key. The file is damaged, or was put together from two keys.",
  );
}

/** A private part was asked of a public key. */
export function onlyPublic(): KeyError {
  return new KeyError("invalid", "This is only a public key. The private key is needed here.");
}

/** A name found in the input, made fit for a message. */
export function quoted(name: unknown): string {
  const text = typeof name === "string" ? name : typeof name;
  return `"${printable(text.slice(0, 32))}${text.length > 32 ? "…" : ""}"`;
}

// Where a key command's result goes: a new file, or standard output.
import { toHex } from "../../../internal/bytes.ts";
import { printable } from "../../../internal/text.ts";
import {
  type AnyHash,
  type AnyKey,
  encodeBytes,
  encryptAnyKey,
  type KeyCipher,
  type KeyEncoding,
  KeyError,
  writeAnyKey,
  type WriteAnyOptions,
} from "../../../keys/mod.ts";
import { type Context, type Input, UsageError } from "../../command.ts";
import { checkFree, writeNewFile } from "../../files.ts";
import { optionalChoice } from "./input.ts";

export const FILE_FLAGS = {
  out: { value: "FILE", short: "o", help: "Write to a new file, not to standard output" },
  force: { help: "Replace that file if it exists" },
} as const;

export const BYTES_FLAGS = {
  encoding: { value: "NAME", help: "hex (the default), base64, base64url or binary" },
  ...FILE_FLAGS,
} as const;

export const CIPHER_FLAG = {
  cipher: { value: "NAME", help: "Encrypt with AES-256 (the default), AES-192, AES-128 or 3DES" },
} as const;

export const FORM_FLAGS = {
  format: { value: "NAME", help: "pkcs8 (the default), pkcs1, sec1, jwk, xml, raw, or spki (a public key's default)" },
  encoding: { value: "NAME", help: "pem (the default), der, hex (the default for raw), base64, base64url or binary" },
  encrypt: { help: "Protect the key with a password, as encrypted PKCS#8" },
  ...CIPHER_FLAG,
  ...FILE_FLAGS,
} as const;

const KEY_FORMATS = ["pkcs8", "pkcs1", "sec1", "spki", "jwk", "xml", "raw"] as const;
const BYTE_ENCODINGS = ["hex", "base64", "base64url", "binary"] as const;

export type KeyFacts = Readonly<
  Record<"type" | "publicKey" | "thumbprint", string> & { bits: number } & ({ curve: string } | { kind: string })
>;

export type KeyForm = WriteAnyOptions & { readonly cipher?: KeyCipher };

/** All that may be said of a key in public. `publicKey` is a point, or for RSA and DSA the SubjectPublicKeyInfo. */
export function keyFacts(key: AnyKey, hash?: AnyHash): KeyFacts {
  const half = key.publicKey;
  const publicKey = "toPoint" in half ? toHex(half.toPoint()) : writeAnyKey(half, { encoding: "hex" });
  const which = key.kind === "EC" ? { curve: key.curve } : { kind: key.kind };
  return { type: key.type, ...which, bits: key.bits, publicKey, thumbprint: half.thumbprint(hash) };
}

/** Also takes OpenSSL's spellings, as `aes-128-cbc` and `des3`. */
export function cipherFlag(name: string | undefined): KeyCipher | undefined {
  const plain = name?.replace(/-cbc$/i, "").replace(/^aes(?=\d)/i, "AES-").replace(/^des(3|-ede3)$/i, "3DES");
  return optionalChoice("--cipher", plain, ["AES-128", "AES-192", "AES-256", "3DES"]);
}

export function keyForm(flags: Input<typeof FORM_FLAGS>["flags"]): KeyForm {
  const format = optionalChoice("--format", flags.format, KEY_FORMATS);
  const encoding = optionalChoice("--encoding", flags.encoding, ["pem", "der", ...BYTE_ENCODINGS]);
  if (flags.encrypt && format !== undefined && format !== "pkcs8") {
    throw new UsageError("Only the pkcs8 format can be encrypted. Leave out --format.");
  }
  if (format === "raw" && encoding === "der") throw new UsageError("A raw key has no DER form. Use binary or hex.");
  return { format, encoding: encoding === "der" ? "binary" : encoding, cipher: cipherFlag(flags.cipher) };
}

export function byteEncoding(text: string | undefined): Exclude<KeyEncoding, "pem"> {
  return optionalChoice("--encoding", text, BYTE_ENCODINGS) ?? "hex";
}

/** A key in the form that was asked for, encrypted if there is a password. */
export async function formatKey(key: AnyKey, form: KeyForm, password?: string): Promise<string | Uint8Array> {
  if (password !== undefined) return await encryptAnyKey(key, password, form);
  try {
    return writeAnyKey(key, form);
  } catch (error) {
    throw error instanceof KeyError ? new UsageError(error.message) : error;
  }
}

export function formatBytes(bytes: Uint8Array, encoding: Exclude<KeyEncoding, "pem">): string | Uint8Array {
  return encoding === "binary" ? bytes : encodeBytes(bytes, encoding);
}

export interface Result {
  /** The member that holds the content under `--json`. With `--out`, `file` takes its place. */
  readonly name: "key" | "signature" | "secret";
  readonly content: string | Uint8Array;
  /** Whether only the owner may read the file. */
  readonly secret: boolean;
  readonly facts: object;
}

/** Checks the destination before any work is done or password asked for, and returns the way to deliver to it. */
export async function openOutput(
  context: Context,
  { out, force }: Input<typeof FILE_FLAGS>["flags"],
  encoding?: KeyEncoding,
): Promise<(result: Result) => Promise<void>> {
  const file = out === "-" ? undefined : out;
  if (file !== undefined) await checkFree(file, force);
  else if (context.json && encoding === "binary") {
    throw new UsageError("JSON cannot hold binary output. Add --out FILE.");
  }

  return async ({ name, content, secret, facts }) => {
    const whole = typeof content === "string" ? `${content.trimEnd()}\n` : content;
    context.signal.throwIfAborted();
    if (file !== undefined) {
      await writeNewFile(file, whole, { secret, force });
      context.result({ ...facts, file }, () => `Wrote the ${name} to ${printable(file)}.`);
    } else if (context.json) context.result({ ...facts, [name]: content }, () => "");
    else context.write(whole);
  };
}

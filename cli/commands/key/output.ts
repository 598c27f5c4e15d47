// Where a key command's result goes: a new file, or standard output.
import { toHex } from "../../../internal/bytes.ts";
import { printable } from "../../../internal/text.ts";
import {
  encodeBytes,
  encryptKey,
  type Key,
  type KeyEncoding,
  KeyError,
  writeKey,
  type WriteOptions,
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

export const FORM_FLAGS = {
  format: { value: "NAME", help: "pkcs8 (the default), sec1, jwk, xml, raw, or spki (the default for a public key)" },
  encoding: { value: "NAME", help: "pem (the default), der, hex (the default for raw), base64, base64url or binary" },
  encrypt: { help: "Protect the key with a password, as encrypted PKCS#8" },
  ...FILE_FLAGS,
} as const;

const KEY_FORMATS = ["pkcs8", "sec1", "spki", "jwk", "xml", "raw"] as const;
const BYTE_ENCODINGS = ["hex", "base64", "base64url", "binary"] as const;

export type KeyFacts = Readonly<Record<"type" | "curve" | "publicKey" | "thumbprint", string> & { bits: number }>;

/** All that may be said of a key in public. */
export function keyFacts({ type, curve, bits, publicKey }: Key): KeyFacts {
  return { type, curve, bits, publicKey: toHex(publicKey.toPoint()), thumbprint: publicKey.thumbprint() };
}

export function keyForm(flags: Input<typeof FORM_FLAGS>["flags"]): WriteOptions {
  const format = optionalChoice("--format", flags.format, KEY_FORMATS);
  const encoding = optionalChoice("--encoding", flags.encoding, ["pem", "der", ...BYTE_ENCODINGS]);
  if (flags.encrypt && format !== undefined && format !== "pkcs8") {
    throw new UsageError("Only the pkcs8 format can be encrypted. Leave out --format.");
  }
  if (format === "raw" && encoding === "der") throw new UsageError("A raw key has no DER form. Use binary or hex.");
  return { format, encoding: encoding === "der" ? "binary" : encoding };
}

export function byteEncoding(text: string | undefined): Exclude<KeyEncoding, "pem"> {
  return optionalChoice("--encoding", text, BYTE_ENCODINGS) ?? "hex";
}

/** A key in the form that was asked for, encrypted if there is a password. */
export async function formatKey(key: Key, form: WriteOptions, password?: string): Promise<string | Uint8Array> {
  if (password !== undefined && key.type === "private") return await encryptKey(key, password, form);
  try {
    return writeKey(key, form);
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

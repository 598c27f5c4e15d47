import { createReadStream } from "node:fs";
import { readAtMost } from "../internal/bytes.ts";
import { codeOf, decodeText } from "../internal/text.ts";
import { abortable } from "../internal/wait.ts";
import { type Context, UsageError } from "./command.ts";

const MAX_BYTES = 4096;

/** A one-line secret from the file that `flag` names, or from standard input for "-". */
export async function readSecret(context: Context, flag: string, path: string): Promise<string> {
  // The path stays out of messages: it may be the secret itself, given by mistake.
  const bytes = await abortable(readBytes(context, path), context.signal).catch((error) => {
    context.signal.throwIfAborted();
    throw new UsageError(`${flag} takes a file's name, or - for standard input. It cannot be read (${codeOf(error)}).`);
  });
  const secret = bytes && decodeText(bytes).trim().replace(/^(["'])(.*)\1$/, "$2");
  if (secret && /^[^\p{C}\ufffd]+$/u.test(secret)) return secret;
  throw new UsageError(`The file for ${flag} must hold one line of text, in UTF-8 or UTF-16, of at most 4 KiB.`);
}

async function readBytes(context: Context, path: string): Promise<Uint8Array | null> {
  return await readAtMost(path === "-" ? context.stdin() : createReadStream(path), MAX_BYTES);
}

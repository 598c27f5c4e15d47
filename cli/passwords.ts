// A key's password comes from a file, the environment or a prompt, in that order. Never from an argument.
import { variable } from "../internal/env.ts";
import { decodeText } from "../internal/text.ts";
import { KeyError } from "../keys/mod.ts";
import { type Context, UsageError } from "./command.ts";
import { readSmallFile } from "./files.ts";
import { askTwice } from "./prompts.ts";

const VARIABLE = "LATCHKEY_KEY_PASSWORD";
const SOURCES = `Give it with --password-file FILE or in ${VARIABLE}, or run this in a terminal.`;

/** The password that opens a key. */
export async function existingPassword(context: Context, file: string | undefined, label: string): Promise<string> {
  const given = await givenPassword(context, file);
  if (given !== undefined) return given;
  if (!context.interactive) throw new KeyError("password-needed", `The key needs a password. ${SOURCES}`);
  return await context.ask(`Password for ${label}: `, { secret: true });
}

/** The password to encrypt a key with. One that is typed is asked for twice. */
export async function newPassword(context: Context, file: string | undefined): Promise<string> {
  const given = await givenPassword(context, file);
  if (given !== undefined) return given;
  if (!context.interactive) throw new UsageError(`A password is needed to encrypt the key. ${SOURCES}`);
  const typed = await askTwice(context, "New password: ");
  if (typed !== undefined) return typed;
  throw new KeyError("invalid", "The two passwords differ, so nothing was written. Try again.");
}

async function givenPassword(context: Context, file: string | undefined): Promise<string | undefined> {
  return file === undefined ? variable(VARIABLE, context.env) : await readPasswordFile(context, file);
}

/** The first line of a file, exactly. */
export async function readPasswordFile(context: Context, file: string): Promise<string> {
  // The path stays out of messages: it may be the password itself, given by mistake.
  const text = decodeText(await readSmallFile(context, file, "the password file"));
  const [line = ""] = text.split(/[\r\n]/, 1);
  if (line === "") throw new KeyError("invalid", "The password file's first line is empty. Put the password there.");
  if (line.includes("\ufffd") || line.includes("\0")) {
    throw new KeyError("invalid", "The password file is not UTF-8 or UTF-16 text. Save it as UTF-8.");
  }
  return line;
}

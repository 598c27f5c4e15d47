// A backup's password comes from a file, the environment or a prompt, in that order. Never from an argument.
import { variable } from "../internal/env.ts";
import type { Context, Flags } from "./command.ts";
import { readPasswordFile } from "./passwords.ts";

const VARIABLE = "LATCHKEY_BACKUP_PASSWORD";

export const PASSWORD_SOURCES = `The password comes from --password-file FILE, ${VARIABLE} or the terminal.`;

export const PASSWORD_FLAG = {
  "password-file": { help: "The backup's password is the first line of this file", value: "FILE" },
} as const satisfies Flags;

export async function givenPassword(context: Context, file: string | undefined): Promise<string | undefined> {
  return file === undefined ? variable(VARIABLE, context.env) : await readPasswordFile(context, file);
}

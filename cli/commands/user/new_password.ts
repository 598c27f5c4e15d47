import { GatewayError } from "../../../server/mod.ts";
import { type Context, type Flags, UsageError } from "../../command.ts";
import { newPassword } from "../../passwords.ts";

export const PASSWORD_FLAGS = {
  "password-file": { value: "FILE", help: "Its first line is the password; - is standard input. Default: ask" },
} as const satisfies Flags;

export async function userPassword(context: Context, file: string | undefined): Promise<string> {
  if (file !== undefined) return await newPassword(context, file);
  if (!context.interactive) throw new UsageError("Give the password with --password-file FILE, or use a terminal.");
  const typed = await context.ask("New password: ", { secret: true });
  if (typed === await context.ask("Repeat it: ", { secret: true })) return typed;
  throw new GatewayError("invalid", "The two passwords differ, so nothing was changed. Try again.");
}

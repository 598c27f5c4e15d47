import { backUpHome } from "../../home/mod.ts";
import { printable } from "../../internal/text.ts";
import { givenPassword, PASSWORD_FLAG, PASSWORD_SOURCES } from "../backup_password.ts";
import { command, type Context, UsageError } from "../command.ts";
import { checkFree, writeNewFile } from "../files.ts";
import { askTwice } from "../prompts.ts";

export default command({
  args: ["FILE"],
  details: `It saves the device key, the locks, the cloud credential, the gateway's tokens, users and webhooks, and the
history. It is safe while the gateway runs. FILE may be - for standard output. Whoever has a backup without a password
can open the door. ${PASSWORD_SOURCES}`,
  flags: {
    "encrypt": { help: "Ask for a password, and encrypt the backup with it" },
    ...PASSWORD_FLAG,
    "force": { help: "Replace FILE if it exists" },
  },
  async run({ args: [path = ""], flags }, context) {
    if (path !== "-") await checkFree(path, flags.force);
    const password = await givenPassword(context, flags["password-file"]) ??
      (flags.encrypt ? await askForPassword(context) : undefined);
    const bytes = await backUpHome({ env: context.env, password });
    const encrypted = password !== undefined;
    if (path === "-") return context.write(bytes);
    await writeNewFile(path, bytes, { secret: true, force: flags.force });
    const advice = encrypted
      ? "It cannot be restored without the password."
      : "It has no password, so keep it as you keep a key: whoever has it can open the door.";
    context.result({ file: path, encrypted, bytes: bytes.length }, () => `Saved ${printable(path)}. ${advice}`);
  },
});

async function askForPassword(context: Context): Promise<string> {
  if (!context.interactive) throw new UsageError(`--encrypt needs a password. ${PASSWORD_SOURCES}`);
  const typed = await askTwice(context, "Password for the backup: ");
  if (typed !== undefined) return typed;
  throw new UsageError("The two passwords differ, so nothing was written. Try again.");
}

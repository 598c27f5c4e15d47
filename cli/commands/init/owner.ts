import type { Home } from "../../../home/mod.ts";
import { variable } from "../../../internal/env.ts";
import { ACTIONS, addUser, listUsers, setPassword } from "../../../server/mod.ts";
import { UsageError } from "../../command.ts";
import { ok, warning } from "../doctor/finding.ts";
import { COMMAND_LINE } from "../token/rights.ts";
import { userPassword } from "../user/new_password.ts";
import type { Dialogue } from "./dialogue.ts";

interface OwnerFlags {
  readonly "user": string | undefined;
  readonly "password-file": string | undefined;
}

/** Makes the user who may do everything, managing people too, unless there is one. Gives that user's name. */
export async function settleOwner(dialogue: Dialogue, home: Home, flags: OwnerFlags): Promise<string | undefined> {
  const { context } = dialogue;
  const { user, "password-file": file } = flags;
  const owners = listUsers(home)
    .filter(({ grant }) => grant.actions.includes("admin") && (grant.expiresAt ?? Infinity) > home.clock.now());
  const existing = owners.find(({ name }) => user === undefined || name.toLowerCase() === user.trim().toLowerCase());
  if (existing) {
    if (file !== undefined) await setPassword(home, existing.name, await userPassword(context, file), COMMAND_LINE);
    const forgotten = `To change the password, run \`latchkey user password "${existing.name}"\`.`;
    await dialogue.report("user", () => ok(`${existing.name} is an owner. ${file === undefined ? forgotten : ""}`));
    return existing.name;
  }
  if (user === undefined && !dialogue.canAsk) {
    await dialogue.report("user", () => warning("There is no owner. To add one, give --user and --password-file."));
    return undefined;
  }

  if (dialogue.canAsk) dialogue.say("Choose a name, and a password of at least 8 characters, for Latchkey's page.");
  let name = user ?? variable("SUDO_USER", context.env) ?? "owner";
  await dialogue.untilRight(async (isRetry) => {
    if (user === undefined || isRetry) name = await dialogue.ask("Your name", name);
    const password = file !== undefined && !isRetry ? await userPassword(context, file) : await askTwice(dialogue);
    await addUser(home, name, password, { actions: [...ACTIONS, "admin"] }, COMMAND_LINE);
  });
  await dialogue.report("user", () => ok(`${name} may operate every lock, and invite others`));
  return name;
}

async function askTwice(dialogue: Dialogue): Promise<string> {
  if (!dialogue.canAsk) throw new UsageError("Give the user's password with --password-file FILE.");
  const password = await dialogue.askSecret("A new password");
  if (password === await dialogue.askSecret("The same again")) return password;
  throw new UsageError("The two passwords differ.");
}

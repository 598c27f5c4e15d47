import type { SetupOptions } from "../../home/mod.ts";
import { variable } from "../../internal/env.ts";
import { codeOf, messageOf, printable } from "../../internal/text.ts";
import { command, type Context, UsageError } from "../command.ts";
import { locksTable } from "./locks.ts";

const HOW_TO_GET_A_KEY = `Make a personal access key at https://portal.tedee.com/personal-access-keys with the scopes
Device.Read, Mobile.ReadWrite and DeviceCertificate.Operate.`;

export default command({
  details: `${HOW_TO_GET_A_KEY}
On a terminal, setup asks for it and keeps it, to renew certificates. LATCHKEY_PERSONAL_KEY is used in its place, and
is not kept. A sign-in from \`latchkey login\` works too. Run setup again to pick up new locks. It needs no radio.`,
  flags: {
    "key": { help: "Enrol with this existing P-256 key, in any format that `key show` reads", value: "FILE" },
    "password-file": { help: "The password of that key", value: "FILE" },
    "mobile-id": { help: "Take over this existing registration of the key", value: "ID" },
    "ask": { help: "Ask for a new personal key, although there is a credential" },
  },
  async run({ flags }, context) {
    const passwordFile = flags["password-file"];
    if (passwordFile !== undefined && flags.key === undefined) throw new UsageError("--password-file goes with --key.");
    const deviceKey = flags.key === undefined
      ? undefined
      : await (await import("../key_files.ts")).readDeviceKey(context, flags.key, { passwordFile });
    const home = await context.home();
    const enrol = (options: SetupOptions) => {
      context.progress("Enrolling…");
      return home.setup({ deviceKey, mobileId: flags["mobile-id"], signal: context.signal, ...options });
    };
    const askAndEnrol = async () => await enrol({ personalKey: await askForKey(context) });
    const mayAsk = context.interactive && !variable("LATCHKEY_PERSONAL_KEY", context.env);

    const result = flags.ask || (mayAsk && !await home.credential())
      ? await askAndEnrol()
      : await enrol({}).catch((error) => {
        const code = codeOf(error) ?? "";
        if (code === "no-credential") context.note(HOW_TO_GET_A_KEY);
        if (!mayAsk || !["unauthorized", "signed-out", "forbidden"].includes(code)) throw error;
        context.note(printable(messageOf(error)));
        return askAndEnrol();
      });
    for (const { name, reason } of result.skipped) {
      context.note(printable(`warning: "${name}" was left out. ${reason}`));
    }
    const headline = result.registered ? "This machine is now enrolled." : "This machine's enrolment is up to date.";
    context.result(result, () => `${headline}\n\n${locksTable(result.locks)}`);
  },
});

async function askForKey(context: Context): Promise<string> {
  context.note(HOW_TO_GET_A_KEY);
  const { cleanPersonalKey } = await import("../../cloud/mod.ts");
  return cleanPersonalKey(await context.ask("Paste the key (it will not show): ", { secret: true }));
}

import { resolve } from "node:path";
import type { SetupOptions } from "../../home/mod.ts";
import { variable } from "../../internal/env.ts";
import { codeOf, messageOf, printable } from "../../internal/text.ts";
import { command, type Context, UsageError } from "../command.ts";
import { locksTable } from "./locks.ts";

const HOW_TO_GET_A_KEY = `Make a personal access key at https://portal.tedee.com/personal-access-keys with the scopes
Device.Read, Mobile.ReadWrite and DeviceCertificate.Operate. With DeviceActivity.Read too, the history says who opened.`;

export default command({
  details: `${HOW_TO_GET_A_KEY}
On a terminal, setup asks for it and keeps it, to renew certificates. LATCHKEY_PERSONAL_KEY is used in its place, and
is not kept. A sign-in from \`latchkey login\` works too. Run setup again to pick up new locks. It needs no radio.

With --pkcs11 the device key lives in a token, such as a TPM or a YubiKey, and this machine keeps no copy. Its PIN is
read for each use from --pin-file, or else from LATCHKEY_TOKEN_PIN.`,
  flags: {
    "key": { help: "Enrol with this existing P-256 key, in any format that `key show` reads", value: "FILE" },
    "password-file": { help: "The password of that key", value: "FILE" },
    "mobile-id": { help: "Take over this existing registration of the key", value: "ID" },
    "pkcs11": { help: "Keep the device key in this token. It is made there, or imported from --key", value: "URI" },
    "pin-file": { help: "The file that holds the token's PIN, now and later", value: "FILE" },
    "retry-pin": { help: "Try the token's PIN once more, although it was refused" },
    "ask": { help: "Ask for a new personal key, although there is a credential" },
  },
  async run({ flags }, context) {
    const passwordFile = flags["password-file"];
    if (passwordFile !== undefined && flags.key === undefined) throw new UsageError("--password-file goes with --key.");
    if (/^pkcs11:/i.test(flags.key ?? "")) throw new UsageError("Give a PKCS#11 URI with --pkcs11, not with --key.");
    const pkcs11 = withPinFile(flags.pkcs11, flags["pin-file"]);
    const retryPin = flags["retry-pin"];
    const deviceKey = flags.key === undefined
      ? undefined
      : await (await import("../key_files.ts")).readDeviceKey(context, flags.key, { passwordFile });
    const home = await context.home();
    const enrol = (options: SetupOptions) => {
      context.progress("Enrolling…");
      const given = { deviceKey, pkcs11, retryPin, mobileId: flags["mobile-id"], signal: context.signal };
      return home.setup({ ...given, ...options });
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
    const place = result.pkcs11 === undefined ? "" : `\nIts key is in a token: ${result.pkcs11}`;
    if (pkcs11 !== undefined && deviceKey) {
      context.note(
        "The key file, and any earlier backup of this home, still hold the key. Keep them safe, or erase them.",
      );
    }
    context.result(result, () => `${headline}${place}\n\n${locksTable(result.locks)}`);
  },
});

/** The PIN's file becomes the URI's `pin-source`, by a path that holds in any working folder. */
function withPinFile(uri: string | undefined, file: string | undefined): string | undefined {
  if (file === undefined) return uri;
  if (uri === undefined) throw new UsageError("--pin-file goes with --pkcs11.");
  if (file === "-") throw new UsageError("--pin-file is read for every use of the key, so it must name a file.");
  return `${uri.trim()}${uri.includes("?") ? "&" : "?"}pin-source=${encodeURIComponent(resolve(file))}`;
}

async function askForKey(context: Context): Promise<string> {
  context.note(HOW_TO_GET_A_KEY);
  const { cleanPersonalKey } = await import("../../cloud/mod.ts");
  return cleanPersonalKey(await context.ask("Paste the key (it will not show): ", { secret: true }));
}

import { cleanPersonalKey } from "../../../cloud/mod.ts";
import type { Home } from "../../../home/mod.ts";
import { variable } from "../../../internal/env.ts";
import { codeOf, messageOf } from "../../../internal/text.ts";
import { UsageError } from "../../command.ts";
import { readSecret } from "../../secret_input.ts";
import { ok, warning } from "../doctor/finding.ts";
import type { Dialogue } from "./dialogue.ts";

const REFUSED = ["unauthorized", "signed-out", "forbidden"];
const HOW_TO_GET_A_KEY = `Latchkey needs a personal access key to your Tedee account.
  1. In a browser, sign in at https://portal.tedee.com/personal-access-keys
  2. Add a key with the scopes Device.Read, Mobile.ReadWrite,
     DeviceCertificate.Operate and DeviceActivity.Read.
     Give it a late expiry date, since Latchkey needs it to keep working.
  3. Copy the key. To paste it here, right-click, or press Ctrl+Shift+V.`;

/** Enrols this machine. A key is stored wherever it came from, since the service renews certificates with it. */
export async function enrol(dialogue: Dialogue, home: Home, keyFile: string | undefined): Promise<void> {
  const { context } = dialogue;
  let given = keyFile === undefined
    ? variable("LATCHKEY_PERSONAL_KEY", context.env)
    : await readSecret(context, "--personal-key-file", keyFile);
  let needsKey = given === undefined && !await home.credential();
  if (needsKey && !dialogue.canAsk) {
    throw new UsageError("Give the personal key with --personal-key-file or LATCHKEY_PERSONAL_KEY, or use a terminal.");
  }
  let explained = false;
  const { locks, skipped } = await dialogue.untilRight(async (isRetry) => {
    if (needsKey) {
      if (!explained) context.note(HOW_TO_GET_A_KEY);
      explained = true;
      given = await dialogue.askSecret("Paste the key, and press Enter");
    } else if (isRetry) await dialogue.ask("Press Enter to try again, or Ctrl+C to stop");
    const personalKey = given === undefined ? undefined : cleanPersonalKey(given);
    try {
      context.progress("Enrolling…");
      return await home.setup({ personalKey, signal: context.signal });
    } catch (error) {
      context.signal.throwIfAborted();
      needsKey = REFUSED.includes(codeOf(error) ?? "");
      if (codeOf(error) === "unauthorized" && dialogue.canAsk) {
        throw new Error("Tedee does not accept the key. It may be cut short, or have expired.", { cause: error });
      }
      if (needsKey || given !== undefined || home.locks().length === 0) throw error;
      // An enrolled machine can change its other settings while the cloud is away.
      await dialogue.report("cloud", () => warning(`${messageOf(error)} The locks stay as they were.`));
      return { locks: home.locks(), skipped: [] };
    }
  });
  await dialogue.report("locks", () => ok(`enrolled for ${locks.map(({ name }) => name).join(", ")}`));
  for (const { name, reason } of skipped) await dialogue.report(name, () => warning(`It was left out. ${reason}`));
}

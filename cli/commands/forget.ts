import { CloudError } from "../../cloud/mod.ts";
import { codeOf } from "../../internal/text.ts";
import { command } from "../command.ts";
import { agrees } from "../prompts.ts";

export default command({
  details:
    `It erases the device key, certificates, credentials, the gateway's tokens and users, the history and the stored
log, and has BlueZ forget the locks. If the cloud cannot remove the registration, nothing is erased. On a
terminal it asks first.`,
  flags: {
    local: { help: "Only erase, and leave the registration in the account" },
    yes: { help: "Do not ask", short: "y" },
  },
  async run({ flags }, context) {
    const home = await context.home();
    const { mobileId } = home;
    if (context.interactive && !flags.yes) {
      if (!await agrees(context, `Erase the key and everything else in ${home.path}?`)) {
        throw new Error("Nothing was erased.");
      }
    }
    await home.forget({ local: flags.local, signal: context.signal }).catch((error) => {
      if (error instanceof CloudError || codeOf(error) === "no-credential") {
        context.note("Nothing was erased. `latchkey forget --local` erases without the cloud.");
      }
      throw error;
    });
    const unregistered = mobileId !== null && !flags.local;
    context.result(
      { erased: true, unregistered, mobileId },
      () => unregistered ? "This machine is removed from the account, and its home is empty." : "The home is empty.",
    );
  },
});

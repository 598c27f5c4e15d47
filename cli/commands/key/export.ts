import { printable } from "../../../internal/text.ts";
import { encryptKey, readPrivateKey } from "../../../keys/mod.ts";
import { command } from "../../command.ts";
import { newPassword } from "../../passwords.ts";
import { CIPHER_FLAG, cipherFlag, FILE_FLAGS, keyFacts, openOutput } from "./output.ts";

export default command({
  details: "The backup is encrypted PKCS#8. To restore it: latchkey setup --key FILE --mobile-id ID.",
  flags: {
    ...FILE_FLAGS,
    ...CIPHER_FLAG,
    "password-file": { value: "FILE", help: "The backup's password (else LATCHKEY_KEY_PASSWORD, or a prompt)" },
  },
  async run({ flags }, context) {
    const cipher = cipherFlag(flags.cipher);
    const deliver = await openOutput(context, flags);
    const home = await context.home();
    const key = await readPrivateKey(home.exportDeviceKey());
    const { mobileId } = home;

    const content = await encryptKey(key, await newPassword(context, flags["password-file"]), { cipher });
    await deliver({ name: "key", content, secret: true, facts: { ...keyFacts(key), mobileId } });
    const takeOver = mobileId === null ? "" : ` --mobile-id ${printable(mobileId)}`;
    context.note(`Keep this line with the backup. It restores it: latchkey setup --key FILE${takeOver}`);
  },
});

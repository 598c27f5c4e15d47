import { decodeText } from "../../../internal/text.ts";
import { CURVES, KeyError, PrivateKey } from "../../../keys/mod.ts";
import { command, type Context, UsageError } from "../../command.ts";
import { fileLabel, readSmallFile } from "../../files.ts";
import { newPassword } from "../../passwords.ts";
import { curveFlag } from "./input.ts";
import { FORM_FLAGS, formatKey, keyFacts, keyForm, openOutput } from "./output.ts";

export default command({
  details: `The curves are ${CURVES.join(", ")}.
The lock takes P-256 only.`,
  flags: {
    curve: { value: "NAME", help: "The curve (default: P-256)" },
    scalar: { value: "FILE", help: "Use the hex number in this file as the key, not a random one" },
    ...FORM_FLAGS,
    format: { value: "NAME", help: "pkcs8 (the default), sec1, jwk, xml or raw" },
    "password-file": { value: "FILE", help: "Encrypt with the password in this file" },
  },
  async run({ flags }, context) {
    const curve = curveFlag(flags.curve) ?? "P-256";
    const encrypt = flags.encrypt || flags["password-file"] !== undefined;
    const form = keyForm({ ...flags, encrypt });
    if (form.format === "spki") throw new UsageError("spki holds no private key, so the new key would be lost.");
    const deliver = await openOutput(context, flags, form.encoding);

    const key = flags.scalar === undefined
      ? PrivateKey.generate(curve)
      : PrivateKey.fromScalar(await readScalar(context, flags.scalar), curve);
    const password = encrypt ? await newPassword(context, flags["password-file"]) : undefined;
    await deliver({ name: "key", content: await formatKey(key, form, password), secret: true, facts: keyFacts(key) });
  },
});

async function readScalar(context: Context, path: string): Promise<bigint> {
  const digits = decodeText(await readSmallFile(context, path)).replace(/[\s:]/g, "").replace(/^0x/i, "");
  if (/^[\da-f]{1,256}$/i.test(digits)) return BigInt(`0x${digits}`);
  throw new KeyError("unreadable", `${fileLabel(path)}: A scalar is one number in hex, and this is not.`);
}

import { convertSignature } from "../../../keys/mod.ts";
import { command, type Context, type Input, UsageError } from "../../command.ts";
import { readSmallFile } from "../../files.ts";
import { readKeyFile } from "../../key_files.ts";
import { newPassword } from "../../passwords.ts";
import { ANY_KEY_FLAGS, anyKeyOptions, curveFlag, optionalChoice, SIGNATURE_FORMATS } from "./input.ts";
import { byteEncoding, FORM_FLAGS, formatBytes, formatKey, keyFacts, keyForm, openOutput } from "./output.ts";

const FLAGS = {
  ...ANY_KEY_FLAGS,
  ...FORM_FLAGS,
  "new-password-file": { value: "FILE", help: "Encrypt with the password in this file" },
  public: { help: "Write only the public half" },
  compressed: { help: "Write only the public half, with its point compressed" },
  signature: { help: "FILE is a signature, to write as --format der or raw (r‖s)" },
} as const;

const KEYS_ONLY = ["encrypt", "cipher", "kind", "public", "compressed", "password-file", "new-password-file"] as const;

type Flags = Input<typeof FLAGS>["flags"];

export default command({
  args: ["FILE"],
  details: `FILE is in any format, or - for standard input.
The result has a password only with --encrypt, --cipher or --new-password-file.
A signature is taken to be on P-256 unless --curve says otherwise.`,
  flags: FLAGS,
  run: ({ flags, args: [path = ""] }, context) =>
    (flags.signature ? rewriteSignature : rewriteKey)(context, path, flags),
});

async function rewriteKey(context: Context, path: string, flags: Flags): Promise<void> {
  const encrypt = flags.encrypt || flags.cipher !== undefined || flags["new-password-file"] !== undefined;
  const form = { ...keyForm({ ...flags, encrypt }), compressed: flags.compressed };
  const deliver = await openOutput(context, flags, form.encoding);

  const found = await readKeyFile(context, path, anyKeyOptions(flags));
  const key = flags.public || flags.compressed || form.format === "spki" ? found.key.publicKey : found.key;
  const secret = key.type === "private";
  if (encrypt && !secret) throw new UsageError("Only a private key can be encrypted.");
  if (secret && !encrypt && !found.encrypted && flags["password-file"] !== undefined) {
    throw new UsageError("This key has no password. To give it the one in --password-file, add --encrypt.");
  }
  const password = encrypt ? await passwordToWrite(context, flags, found.password) : undefined;

  await deliver({ name: "key", content: await formatKey(key, form, password), secret, facts: keyFacts(key) });
  if (secret && found.encrypted && !encrypt) context.note("The result has no password. Add --encrypt to keep one.");
}

async function passwordToWrite(context: Context, flags: Flags, opened: string | undefined): Promise<string> {
  const { "password-file": file, "new-password-file": newFile } = flags;
  // The file that opened the key may be a pipe, which cannot be read twice.
  if (newFile === undefined && file !== undefined && opened !== undefined) return opened;
  return await newPassword(context, newFile ?? file);
}

async function rewriteSignature(context: Context, path: string, flags: Flags): Promise<void> {
  const stray = KEYS_ONLY.find((name) => flags[name]);
  if (stray) throw new UsageError(`--${stray} is for keys, not for --signature.`);
  const format = optionalChoice("--format", flags.format, SIGNATURE_FORMATS);
  if (!format) throw new UsageError("Say which form to write: --format der or --format raw.");
  const curve = curveFlag(flags.curve) ?? "P-256";
  const encoding = byteEncoding(flags.encoding);
  const deliver = await openOutput(context, flags, encoding);

  const signature = convertSignature(await readSmallFile(context, path), curve, format);
  await deliver({
    name: "signature",
    content: formatBytes(signature, encoding),
    secret: false,
    facts: { curve, format },
  });
}

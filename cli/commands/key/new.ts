import { ALL_CURVES, type Curve, KeyError, PrivateKey, readScalar, type ScalarEncoding } from "../../../keys/mod.ts";
import { command, type Context, UsageError } from "../../command.ts";
import { fileLabel, readSmallFile } from "../../files.ts";
import { newPassword } from "../../passwords.ts";
import { curveFlag, optionalChoice } from "./input.ts";
import { FORM_FLAGS, formatKey, keyFacts, keyForm, openOutput } from "./output.ts";

/** NIST's floor, for 112 bits of security. */
const MIN_SAFE_BITS = 224;

export default command({
  details: `The curves are ${ALL_CURVES.slice(0, 7).join(", ")},
${ALL_CURVES.slice(7).join(", ")}.
The lock takes P-256 only.`,
  flags: {
    curve: { value: "NAME", help: "The curve (default: P-256)" },
    scalar: { value: "FILE", help: "Use the number in this file as the key, not a random one" },
    "scalar-encoding": { value: "NAME", help: "hex, base64 or decimal, where the number does not show which" },
    ...FORM_FLAGS,
    format: { value: "NAME", help: "pkcs8 (the default), sec1, jwk, xml or raw" },
    "password-file": { value: "FILE", help: "Encrypt with the password in this file" },
  },
  async run({ flags }, context) {
    const curve = curveFlag(flags.curve) ?? "P-256";
    const encrypt = flags.encrypt || flags.cipher !== undefined || flags["password-file"] !== undefined;
    const form = keyForm({ ...flags, encrypt });
    if (form.format === "spki") throw new UsageError("spki holds no private key, so the new key would be lost.");
    const scalarEncoding = optionalChoice("--scalar-encoding", flags["scalar-encoding"], ["hex", "base64", "decimal"]);
    if (scalarEncoding && flags.scalar === undefined) throw new UsageError("--scalar-encoding goes with --scalar.");
    const deliver = await openOutput(context, flags, form.encoding);

    const key = flags.scalar === undefined
      ? PrivateKey.generate(curve)
      : PrivateKey.fromScalar(await readScalarFile(context, flags.scalar, curve, scalarEncoding), curve);
    if (key.bits < MIN_SAFE_BITS) {
      context.note(`warning: A key of ${key.bits} bits is too weak for new uses. Prefer P-256.`);
    }
    const password = encrypt ? await newPassword(context, flags["password-file"]) : undefined;
    await deliver({ name: "key", content: await formatKey(key, form, password), secret: true, facts: keyFacts(key) });
  },
});

async function readScalarFile(
  context: Context,
  path: string,
  curve: Curve,
  encoding?: ScalarEncoding,
): Promise<bigint> {
  const bytes = await readSmallFile(context, path);
  try {
    return readScalar(bytes, curve, encoding);
  } catch (error) {
    if (!(error instanceof KeyError)) throw error;
    const cure = encoding ? "" : " --scalar-encoding takes hex, base64 or decimal.";
    throw new KeyError(error.code, `${fileLabel(path)}: ${error.message}${cure}`);
  }
}

import { command } from "../../command.ts";
import { readPrivateKeyFile } from "../../key_files.ts";
import { DATA_FLAGS, KEY_FLAGS, keyOptions, optionalChoice, SIGNATURE_FORMATS, signedData } from "./input.ts";
import { byteEncoding, BYTES_FLAGS, formatBytes, openOutput } from "./output.ts";

export default command({
  args: ["KEY", "[DATA]"],
  details: "DATA is a file of any size, signed byte for byte. Left out, it is standard input.",
  flags: {
    ...DATA_FLAGS,
    format: { value: "NAME", help: "der (the default) or raw (r‖s)" },
    ...BYTES_FLAGS,
    ...KEY_FLAGS,
  },
  async run({ flags, args: [keyPath = "", dataPath] }, context) {
    const format = optionalChoice("--format", flags.format, SIGNATURE_FORMATS) ?? "der";
    const encoding = byteEncoding(flags.encoding);
    const { hash, digest } = signedData(context, flags, dataPath);
    const deliver = await openOutput(context, flags, encoding);

    const key = await readPrivateKeyFile(context, keyPath, keyOptions(flags));
    if (hash === "SHA-1") context.note("warning: SHA-1 is broken. Sign with it only for a system that takes no other.");
    const content = formatBytes(key.signHash(await digest(), { format }), encoding);
    await deliver({ name: "signature", content, secret: false, facts: { curve: key.curve, hash, format } });
  },
});

import { command } from "../../command.ts";
import { Exit } from "../../exit_codes.ts";
import { readSmallFile } from "../../files.ts";
import { readEcKeyFile } from "../../key_files.ts";
import { DATA_FLAGS, KEY_FLAGS, keyOptions, signedData } from "./input.ts";

export default command({
  args: ["KEY", "SIGNATURE", "[DATA]"],
  details: `KEY is a key or a certificate. SIGNATURE is a file with DER or r‖s, as bytes, hex or base64.
DATA is a file. Left out, it is standard input.
Exits with 0 for a match, ${Exit.refused} for a mismatch, and ${Exit.failed} for a signature that cannot be read.`,
  flags: { ...DATA_FLAGS, ...KEY_FLAGS },
  async run({ flags, args: [keyPath = "", signaturePath = "", dataPath] }, context) {
    const { hash, digest } = signedData(context, flags, dataPath);
    const key = await readEcKeyFile(context, keyPath, keyOptions(flags));
    const signature = await readSmallFile(context, signaturePath);

    const valid = key.publicKey.verifyHash(await digest(), signature);
    context.result(
      { valid, curve: key.curve, hash },
      () => valid ? "The signature matches." : `The signature does not match this key and this data under ${hash}.`,
    );
    return valid ? 0 : Exit.refused;
  },
});

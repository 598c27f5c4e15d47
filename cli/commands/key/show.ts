import { command } from "../../command.ts";
import { readKeyFile } from "../../key_files.ts";
import { table } from "../../table.ts";
import { KEY_FLAGS, keyOptions } from "./input.ts";
import { keyFacts } from "./output.ts";

export default command({
  args: ["FILE"],
  details: "FILE is a key or a certificate in any format, or - for standard input.",
  flags: KEY_FLAGS,
  async run({ flags, args: [path = ""] }, context) {
    const { key, format, encoding, encrypted } = await readKeyFile(context, path, keyOptions(flags));
    const facts = keyFacts(key);
    context.result({ ...facts, format, encoding, encrypted }, () =>
      table([], [
        ["Type", `${key.type} elliptic-curve key`],
        ["Curve", key.curve],
        ["Size", `${key.bits} bits`],
        ["Format", encoding ? `${format}, ${encoding}` : format],
        ["Encrypted", encrypted],
        ["Public key", facts.publicKey],
        ["Thumbprint", facts.thumbprint],
      ]));
  },
});

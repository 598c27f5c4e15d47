import { command } from "../../command.ts";
import { readKeyFile } from "../../key_files.ts";
import { table } from "../../table.ts";
import { ANY_KEY_FLAGS, anyKeyOptions, hashFlag } from "./input.ts";
import { keyFacts } from "./output.ts";

export default command({
  args: ["FILE"],
  details: "FILE is a key or a certificate in any format, or - for standard input.",
  flags: {
    ...ANY_KEY_FLAGS,
    hash: { value: "NAME", help: "The thumbprint's hash: SHA-256 (the default), SHA-1, SHA-224, SHA-384 or SHA-512" },
  },
  async run({ flags, args: [path = ""] }, context) {
    const hash = hashFlag(flags.hash);
    const { key, format, encoding, encrypted } = await readKeyFile(context, path, anyKeyOptions(flags));
    const facts = keyFacts(key, hash);
    context.result({ ...facts, format, encoding, encrypted }, () =>
      table([], [
        ["Type", `${key.type} ${key.kind === "EC" ? "elliptic-curve" : key.kind} key`],
        ...key.kind === "EC" ? [["Curve", key.curve]] : [],
        ["Size", `${key.bits} bits`],
        ["Format", encoding ? `${format}, ${encoding}` : format],
        ["Encrypted", encrypted],
        ["Public key", facts.publicKey],
        ["Thumbprint", facts.thumbprint],
      ]));
  },
});

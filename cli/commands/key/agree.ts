import { command } from "../../command.ts";
import { readEcKeyFile, readPrivateKeyFile } from "../../key_files.ts";
import { KEY_FLAGS, keyOptions } from "./input.ts";
import { byteEncoding, BYTES_FLAGS, formatBytes, openOutput } from "./output.ts";

export default command({
  args: ["KEY", "PEER"],
  details: `KEY is your private key, and PEER the other side's public key or certificate, on the same curve.
The secret is the shared point's x. Pass it through a key derivation before you use it as a key.`,
  flags: { ...BYTES_FLAGS, ...KEY_FLAGS },
  async run({ flags, args: [keyPath = "", peerPath = ""] }, context) {
    const encoding = byteEncoding(flags.encoding);
    const deliver = await openOutput(context, flags, encoding);

    const key = await readPrivateKeyFile(context, keyPath, keyOptions(flags));
    const peer = await readEcKeyFile(context, peerPath, { ...keyOptions(flags), curve: key.curve });
    const content = formatBytes(key.agree(peer.publicKey), encoding);
    await deliver({ name: "secret", content, secret: true, facts: { curve: key.curve } });
  },
});

import { join } from "node:path";
import { utf8 } from "../../keys/support.ts";
import { assert } from "../../support/assert.ts";

export const text = (bytes) => new TextDecoder().decode(bytes);

/** A scratch folder in which to run openssl. `files` are written first. */
export function workshop() {
  const cwd = Deno.makeTempDirSync();
  const attempt = (line, files = {}) => {
    for (const [name, content] of Object.entries(files)) {
      Deno.writeFileSync(join(cwd, name), typeof content === "string" ? utf8(content) : content);
    }
    try {
      return new Deno.Command("openssl", { args: line.split(" "), cwd }).outputSync();
    } catch (cause) {
      throw new Error("Cannot run openssl. Install the openssl package.", { cause });
    }
  };
  const openssl = (line, files) => {
    const { success, stdout, stderr } = attempt(line, files);
    assert.ok(success, `openssl ${line}: ${text(stderr)}`);
    return stdout;
  };
  return { openssl, attempt, [Symbol.dispose]: () => Deno.removeSync(cwd, { recursive: true }) };
}

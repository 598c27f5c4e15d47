// Runs keys/ and its commands under Bun, whose node:crypto, node:fs and text codecs are not Deno's.
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { FILES, PASSWORD, POINT, SIGNATURE } from "../keys/support.ts";
import { assert } from "../support/assert.ts";
import { bundleCli, testUnderBun } from "./support/bun.ts";

const ROOT = fileURLToPath(new URL("../..", import.meta.url));
const FOLDER = join(ROOT, "tests/keys");

async function run(program, args, cwd) {
  let output;
  try {
    output = await new Deno.Command(program, { args, cwd, env: { NO_COLOR: "1" } }).output();
  } catch (cause) {
    throw new Error(`Cannot run ${program}. For Bun, install the bun package from npm.`, { cause });
  }
  const [stdout, stderr] = [output.stdout, output.stderr].map((bytes) => new TextDecoder().decode(bytes));
  assert.ok(output.success, stdout + stderr);
  return stdout;
}

Deno.test("the tests of keys/ pass under Bun", async () => {
  const files = [...Deno.readDirSync(FOLDER)].map(({ name }) => join(FOLDER, name)).filter((f) =>
    f.endsWith("_test.ts")
  );
  const declared = files.flatMap((file) => Deno.readTextFileSync(file).match(/^Deno\.test\(/gm));
  assert.equal((await testUnderBun(files)).length, declared.length);
});

Deno.test("the key commands work under Bun", async () => {
  const scratch = await Deno.makeTempDir();
  try {
    await bundleCli(scratch);
    for (const [name, text] of Object.entries({ old: FILES.des3, password: PASSWORD, data: "sample" })) {
      await Deno.writeTextFile(join(scratch, name), text, { mode: 0o644 });
    }
    const key = (line) =>
      run("bun", ["--no-install", "latchkey.js", "key", ...line.split(" "), "--password-file", "password"], scratch);
    await key("convert old --encrypt --out old --force");
    assert.equal(Deno.statSync(join(scratch, "old")).mode & 0o777, 0o600);
    assert.equal(JSON.parse(await key("show old --json")).publicKey, POINT);
    await key("sign old data --out signature");
    assert.equal(await Deno.readTextFile(join(scratch, "signature")), `${SIGNATURE}\n`);
    assert.match(await key("verify old signature data"), /matches/);
  } finally {
    await Deno.remove(scratch, { recursive: true });
  }
});

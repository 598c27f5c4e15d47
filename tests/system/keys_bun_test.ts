// Runs keys/ and its commands under Bun, whose node:crypto, node:fs and text codecs are not Deno's.
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { FILES, PASSWORD, POINT, SIGNATURE } from "../keys/support.ts";
import { assert } from "../support/assert.ts";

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
  const scratch = await Deno.makeTempDir();
  try {
    const entry = `
      const tests = [];
      globalThis.Deno = { test: (name, body) => tests.push([name, body]) };
      ${files.map((file) => `await import(${JSON.stringify(file)});`).join("\n")}
      delete globalThis.Deno;
      for (const [name, body] of tests) {
        console.error(name);
        await body();
      }
      console.log(JSON.stringify({ passed: tests.length, bun: typeof Bun }));`;
    await Deno.writeTextFile(join(scratch, "entry.js"), entry);
    // Bun does not read deno.json, so Deno puts the locked dependencies in.
    const bundle = ["bundle", "--config", "deno.json", "-o", join(scratch, "tests.js"), join(scratch, "entry.js")];
    await run(Deno.execPath(), bundle, ROOT);
    const report = JSON.parse(await run("bun", ["--no-install", "tests.js"], scratch));
    assert.deepEqual(report, { passed: declared.length, bun: "object" });
  } finally {
    await Deno.remove(scratch, { recursive: true });
  }
});

Deno.test("the key commands work under Bun", async () => {
  const scratch = await Deno.makeTempDir();
  try {
    await run(Deno.execPath(), ["bundle", "-o", join(scratch, "cli.js"), "cli/main.ts"], ROOT);
    for (const [name, text] of Object.entries({ old: FILES.des3, password: PASSWORD, data: "sample" })) {
      await Deno.writeTextFile(join(scratch, name), text, { mode: 0o644 });
    }
    const key = (line) =>
      run("bun", ["--no-install", "cli.js", "key", ...line.split(" "), "--password-file", "password"], scratch);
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

// The binary from `deno task build`, with no runtime on its PATH; and the systemd unit that runs it.
import { existsSync } from "node:fs";
import { VERSION } from "../../internal/version.ts";
import { FILES } from "../keys/support.ts";
import { assert } from "../support/assert.ts";
import { repoPath, run, tempFolder } from "./support/drivers.ts";
import { checkGateway, createSite, freshClone, pathWithDeno } from "./support/site.ts";
import { checkTokenKey, softToken } from "./support/softhsm.ts";

const UNIT = Deno.readTextFileSync(repoPath("deploy/latchkey.service"));
const INSTALLED = "/usr/local/bin/latchkey";
const shared = new AsyncDisposableStack();
let clone, binary;

const build = (args, options) => run(Deno.execPath(), ["task", "build", ...args], { cwd: clone, ...options });
const setting = (name) => RegExp(`^${name}=(.*)`, "m").exec(UNIT)?.[1];

Deno.test.beforeAll(async () => {
  clone = await freshClone(shared);
  await build([]);
  // Away from the source, so that it can lean on nothing there.
  binary = `${await tempFolder(shared)}/latchkey`;
  await Deno.rename(`${clone}/dist/latchkey`, binary);
});
Deno.test.afterAll(() => shared.disposeAsync());

async function bareSite(stack, env = {}) {
  return createSite(stack, [binary], { clearEnv: true, env: { PATH: await tempFolder(stack), ...env } });
}

Deno.test("the binary enrols, unlocks and reads the status through BlueZ", async () => {
  await using stack = new AsyncDisposableStack();
  const { lock, succeed } = await bareSite(stack);
  assert.equal(await succeed("--version"), `latchkey ${VERSION}\n`);
  await succeed("setup");
  assert.equal(await succeed("unlock"), "Front door: unlocked\n");
  assert.equal(JSON.parse(await succeed("status", "--json")).state, "unlocked");
  assert.deepEqual(lock.moves, ["unlock"]);
  assert.match(await succeed("completions", "fish"), /^complete -c latchkey/m);
});

Deno.test("the binary keeps its key in a token", async () => {
  await using stack = new AsyncDisposableStack();
  await checkTokenKey(await bareSite(stack), await softToken(stack), FILES.pkcs8);
});

Deno.test("a copy of home.db is a whole backup", async () => {
  await using stack = new AsyncDisposableStack();
  const { env, succeed } = await bareSite(stack);
  await succeed("setup");
  const restored = await tempFolder(stack);
  await Deno.copyFile(`${env.LATCHKEY_HOME}/home.db`, `${restored}/home.db`);
  env.LATCHKEY_HOME = restored;
  assert.equal(await succeed("unlock"), "Front door: unlocked\n");
});

Deno.test("the binary and its sidecar ignore .env and bunfig.toml in the working folder", async () => {
  await using stack = new AsyncDisposableStack();
  const { world: { folder }, succeed } = await bareSite(stack);
  await Deno.writeTextFile(`${folder}/.env`, "LATCHKEY_RADIO=from-dotenv\n");
  await Deno.writeTextFile(`${folder}/bunfig.toml`, 'preload = ["./preload.js"]\n');
  await Deno.writeTextFile(`${folder}/preload.js`, 'require("fs").writeFileSync("preloaded", "");\n');
  await succeed("setup");
  await succeed("unlock");
  assert.ok(!existsSync(`${folder}/preloaded`));
});

Deno.test("the unit's command serves, from the state that its user's commands find through HOME", async () => {
  await using stack = new AsyncDisposableStack();
  assert.doesNotMatch(UNIT, /LATCHKEY_HOME/);
  const HOME = await tempFolder(stack);
  const site = await bareSite(stack, { HOME, LATCHKEY_HOME: "" });
  await site.succeed("setup");
  const [program, ...args] = setting("ExecStart").replace("$SERVE_OPTIONS", "--port 0").split(" ");
  assert.equal(program, INSTALLED);
  await checkGateway(site, args);
  assert.ok(existsSync(`${HOME}/.local/state/latchkey/home.db`));
});

Deno.test("systemd accepts the unit without a remark, and rates its exposure at 2.0 or less", async () => {
  await using stack = new AsyncDisposableStack();
  const unit = `${await tempFolder(stack)}/latchkey.service`;
  await Deno.writeTextFile(unit, UNIT.replace(INSTALLED, binary));
  await run("systemd-analyze", ["security", "--offline=true", "--threshold=20", unit]).catch((cause) => {
    throw new Error(`${cause.message}\nsystemd-analyze is in the systemd package.`, { cause });
  });
  // A misspelt setting is only a warning.
  const { code, stderr } = await new Deno.Command("systemd-analyze", { args: ["verify", unit] }).output();
  const remarks = new TextDecoder().decode(stderr).split("\n").filter((line) => line.includes("latchkey"));
  assert.deepEqual({ code, remarks }, { code: 0, remarks: [] });
});

Deno.test("with only Deno on the PATH, the build gets Bun from npm, and can target arm64", async () => {
  await using stack = new AsyncDisposableStack();
  await build(["--target", "linux-arm64"], { env: { PATH: await pathWithDeno(stack) } });
  using file = await Deno.open(`${clone}/dist/latchkey`);
  const header = new Uint8Array(20);
  await file.read(header);
  // ELF, 64 bits, little-endian; and machine 183, which is AArch64.
  assert.deepEqual([header.subarray(0, 6).toHex(), header.subarray(18).toHex()], ["7f454c460201", "b700"]);
});

Deno.test("the build names the targets when it is given another", async () => {
  await assert.rejects(build(["--target", "pi"]), /no target "pi"[^]*linux-x64\|linux-arm64/);
});

// The npm package, from a tarball and from a git URL, each installed into an empty folder and run under each runtime.
import { globSync, readFileSync } from "node:fs";
import { cp } from "node:fs/promises";
import manifest from "../../deno.json" with { type: "json" };
import { assert } from "../support/assert.ts";
import { startChild } from "../support/world.ts";
import { repoPath, run, tempFolder } from "../system/support/drivers.ts";
import { checkGateway, createSite, freshClone } from "../system/support/site.ts";
import { nodeTools, NPM_FOR_NODE, release } from "./support/built.ts";

const EXPORTS = Object.keys(manifest.exports).map((path) => manifest.name + path.slice(1));
const TYPED_PROGRAM = `
  ${EXPORTS.map((name, index) => `export * as export${index} from "${name}";`).join("\n")}
  import { openHome } from "@latchkey/tedee";
  await using home = await openHome();
  const door = await home.lock("Front door");
  export const state: string = (await door.unlock()).state;
  // @ts-expect-error: this is no error if the types have decayed to any.
  door.explode();`;
const LIMIT_MS = 180_000;

const shared = new AsyncDisposableStack();
const tools = await nodeTools();
const sources = { "a tarball": (await release()).tarball, "a git URL": "" };

Deno.test.beforeAll(async () => {
  const cwd = await freshClone(shared);
  const author = ["-c", "user.name=test", "-c", "user.email=test@example.org"];
  for (const args of [["init"], ["add", "."], [...author, "commit", "-m", "All"]]) await run("git", args, { cwd });
  sources["a git URL"] = `git+file://${cwd}`;
});
Deno.test.afterAll(() => shared.disposeAsync());

/** An empty project, with this Node first on the PATH. */
async function createProject(stack, node) {
  const folder = await tempFolder(stack);
  await Deno.writeTextFile(`${folder}/package.json`, '{ "type": "module" }');
  await cp(repoPath("tests/ship/programs"), folder, { recursive: true });
  await Deno.writeTextFile(`${folder}/typed.ts`, TYPED_PROGRAM);
  const env = { PATH: `${tools.path(node)}:${Deno.env.get("PATH")}`, npm_config_prefer_offline: "true" };
  const attempt = (program, ...args) =>
    stack.use(startChild(args, env, { program, cwd: folder, signal: AbortSignal.timeout(LIMIT_MS) })).done;
  async function succeed(...command) {
    const { code, stdout, stderr } = await attempt(...command);
    assert.equal(code, 0, `${command.join(" ")}\n${stdout}${stderr}`);
    return stdout;
  }
  return { folder, env, attempt, succeed, bin: `${folder}/node_modules/.bin/latchkey` };
}

const npmInstall = (project, ...args) => project.succeed("npm", "install", "--allow-git=root", "--no-audit", ...args);

function checkNoTools({ folder }) {
  const names = "{esbuild,typescript,core-js,playwright-core,fast-check,webbluetooth}";
  assert.deepEqual(globSync(`**/node_modules/${names}`, { cwd: folder }), []);
}

async function checkTypes({ attempt }) {
  const flags = "--noEmit --strict --module nodenext --target es2023 --types node --listFiles".split(" ");
  const { stdout } = await attempt("node", tools.tsc, ...flags, "--typeRoots", tools.typeRoot, "typed.ts");
  assert.match(stdout, /dist\/npm\/server\/mod\.d\.ts$/m);
  // Our declarations are checked too. What TypeScript thinks of other packages' own is their affair.
  const errors = stdout.split("\n").filter((line) => /error TS/.test(line));
  assert.deepEqual(errors.filter((line) => !/^node_modules\/(?!@latchkey)/.test(line)), []);
}

/** `runtime` is the words that run a file. */
async function checkLibrary({ folder, env }, runtime) {
  await using stack = new AsyncDisposableStack();
  const site = await createSite(stack, [...runtime, `${folder}/library.js`], { env });
  assert.equal(await site.succeed(...EXPORTS), "unlocked\n");
  assert.deepEqual(site.lock.moves, ["unlock"]);
}

async function checkCommand({ env }, command) {
  await using stack = new AsyncDisposableStack();
  const site = await createSite(stack, command, { env });
  assert.equal(await site.succeed("--version"), `latchkey ${manifest.version}\n`);
  const { code, stdout, stderr } = await site.start("init", "--no-questions", "--port", "8099").done;
  assert.equal(code, 0, stdout + stderr);
  assert.equal(await site.succeed("unlock"), "Front door: unlocked\n");
  await checkGateway(site);
}

for (const source of Object.keys(sources)) {
  for (const [node, npm] of Object.entries(NPM_FOR_NODE)) {
    Deno.test(`from ${source}, with npm ${npm}`, async (t) => {
      await using stack = new AsyncDisposableStack();
      const project = await createProject(stack, node);
      assert.match(await project.succeed("node", "--version"), RegExp(`^v${node}\\.`));
      await npmInstall(project, sources[source]);

      await t.step("no tool for building or testing is installed", () => checkNoTools(project));
      await t.step("every export has its types", () => checkTypes(project));
      await t.step(`Node ${node}: the library unlocks`, () => {
        return checkLibrary(project, ["node", "--disable-warning=ExperimentalWarning"]);
      });
      await t.step(`Node ${node}: the library can be required, as Node-RED does`, async () => {
        const library = EXPORTS.filter((name) => !name.endsWith("/cli"));
        await project.succeed("node", "--eval", library.map((name) => `require("${name}");`).join(""));
      });
      await t.step(`Node ${node}: the command unlocks and serves`, () => checkCommand(project, [project.bin]));
      if (node !== "24") return;
      // Deno installs neither a tarball nor a git URL, but runs what npm has installed.
      const deno = [Deno.execPath(), "run", "-A", "--unstable-no-legacy-abort"];
      await t.step("Deno: the types check", () => project.succeed(Deno.execPath(), "check", "typed.ts"));
      await t.step("Deno: the library unlocks", () => checkLibrary(project, deno));
      await t.step("Deno: the command unlocks and serves", () => checkCommand(project, [...deno, project.bin]));
    });
  }

  Deno.test(`from ${source}, with Bun`, async (t) => {
    await using stack = new AsyncDisposableStack();
    const project = await createProject(stack, 24);
    const bun = ["bun", "--no-install"];
    await project.succeed("bun", "add", sources[source]);
    await t.step("the library unlocks", () => checkLibrary(project, bun));
    await t.step("the command unlocks and serves", () => checkCommand(project, [...bun, project.bin]));
    await t.step("so it does where Node starts it", () => checkCommand(project, [project.bin]));
    await t.step("every export has its types, once Bun may build them", async () => {
      if (source === "a git URL") await project.succeed("bun", "pm", "trust", manifest.name);
      await checkTypes(project);
      checkNoTools(project);
    });
  });
}

for (const [node, npm] of Object.entries(NPM_FOR_NODE)) {
  Deno.test(`npm ${npm} installs the command globally from a git URL`, async () => {
    await using stack = new AsyncDisposableStack();
    const project = await createProject(stack, node);
    // One of them does it as an upgrade.
    if (npm === 11) await npmInstall(project, "--global", "--prefix=global", sources["a tarball"]);
    await npmInstall(project, "--global", "--prefix=global", sources["a git URL"]);
    await checkCommand(project, [`${project.folder}/global/bin/latchkey`]);
  });
}

Deno.test("the runtimes are alike in what Latchkey needs", async (t) => {
  await using stack = new AsyncDisposableStack();
  const { folder, succeed, ...project } = await createProject(stack, 24);
  await npmInstall({ succeed }, sources["a tarball"]);
  const node = (version) => `${tools.path(version)}/node`;
  const subject = "-subj /CN=localhost -addext subjectAltName=DNS:localhost -addext basicConstraints=CA:FALSE";
  await succeed("openssl", ...`req -x509 -newkey rsa:2048 -nodes -keyout key.pem -out cert.pem ${subject}`.split(" "));

  for (
    const [name, command] of [
      ...Object.keys(NPM_FOR_NODE).map((version) => [`Node ${version}`, [node(version), "--expose-gc"]]),
      ["Deno", [Deno.execPath(), "run", "-A", "--unstable-no-legacy-abort"]],
      ["Bun", ["bun", "--no-install"]],
    ]
  ) {
    await t.step(`${name}: client address, hang-up, event streams and TLS`, async () => {
      assert.equal(await succeed(...command, "listener.js"), "ok\n");
    });
  }

  await t.step("the source names no built-in that Node 22 lacks and that has no polyfill", async () => {
    const builtIns = async (version) => new Set(JSON.parse(await succeed(node(version), "built_ins.js")));
    const [old, recent] = [await builtIns(22), await builtIns(26)];
    const methodOf = (name) => name.replace(/.*#/, "");
    const known = new Set([...old].map(methodOf));
    // These two are names of our own as well.
    known.add(".locks").add(".getPublicKey");
    // Of a class that is missing whole, the name is enough.
    const lacking = [...recent].filter((name) => !/[.#]/.test(name) || old.has(name.split(/[.#]/)[0]))
      .map(methodOf).filter((name) => !known.has(name));
    assert.ok(lacking.includes("RegExp.escape"));
    const code = globSync(`${folder}/node_modules/${manifest.name}/dist/npm/*/**/*.js`)
      .map((path) => readFileSync(path, "utf8")).join("\n");
    const use = (name) => name.startsWith(".") ? `\\${name}\\(` : `(?<![\\w$.])${RegExp.escape(name)}[.(]`;
    assert.deepEqual(lacking.filter((name) => RegExp(use(name)).test(code)), []);
  });

  await t.step("a Node that is too old is told so", async () => {
    const pretend = 'data:text/javascript,Object.defineProperty(process.versions,"node",{value:"20.19.0"})';
    const { code, stderr } = await project.attempt("node", "--import", pretend, project.bin, "--version");
    assert.deepEqual([code, stderr.split(". Install")[0]], [1, "latchkey: This is Node 20.19.0"]);
  });
});

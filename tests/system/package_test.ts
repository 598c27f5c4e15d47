// The package as users get it: from JSR, as a tarball under Bun, and installed from a clone.
import manifest from "../../deno.json" with { type: "json" };
import { assert } from "../support/assert.ts";
import { run, tempFolder } from "./support/drivers.ts";
import { checkGateway, createSite, freshClone, pathWithDeno } from "./support/site.ts";

const shared = new AsyncDisposableStack();
let clone;
Deno.test.beforeAll(async () => void (clone = await freshClone(shared)));
Deno.test.afterAll(() => shared.disposeAsync());

async function deno(args, env) {
  const options = { args, cwd: clone, env: { NO_COLOR: "1", ...env } };
  const { success, stdout, stderr } = await new Deno.Command(Deno.execPath(), options).output();
  const output = new TextDecoder().decode(stdout) + new TextDecoder().decode(stderr);
  assert.ok(success, output);
  return output;
}

Deno.test("JSR would take it: no slow types, no warning, and no tests", async () => {
  const output = await deno(["publish", "--dry-run"]);
  assert.doesNotMatch(output, /^warning/im);
  const files = [...output.matchAll(/^ +file:\/\/(\S+) \(/gm)].map(([, path]) => path.slice(clone.length + 1));
  for (const path of ["README.md", "LICENSE", "mod.ts", "server/page/index.html"]) {
    assert.ok(files.includes(path), path);
  }
  assert.deepEqual(files.filter((path) => /^(tests|bench|scripts)\/|^\.|_test\.ts$/.test(path)), []);
});

Deno.test("every export is documented", async () => {
  assert.match(await deno(["doc", "--lint", ...Object.values(manifest.exports)]), /^Checked \d+ files\n$/);
});

const APP = `
  import { openHome } from "@latchkey/tedee";
  for (const name of ${JSON.stringify(Object.keys(manifest.exports))}) {
    const exported = Object.keys(await import("@latchkey/tedee" + name.slice(1)));
    if (exported.length === 0 && name !== "./cli") throw new Error(name + " exports nothing");
  }
  const { startSimulation } = await import("@latchkey/tedee/sim");
  await using simulation = process.argv[2] === "sim" ? await startSimulation({ locks: [{ moveMs: 10 }] }) : null;
  await using home = await openHome(simulation ? { path: "sim", env: simulation.env, radio: simulation.radio } : {});
  await home.setup();
  await using door = await home.lock("Front door");
  console.log((await door.unlock()).state);
`;

Deno.test("the tarball, in an empty Bun project", async (t) => {
  await using stack = new AsyncDisposableStack();
  const project = await tempFolder(stack);
  await deno(["pack", "--output", `${project}/latchkey.tgz`]);
  await Deno.writeTextFile(`${project}/package.json`, '{ "type": "module" }');
  await Deno.writeTextFile(`${project}/app.js`, APP);
  await run("bun", ["add", "./latchkey.tgz"], { cwd: project });
  const site = await createSite(stack, ["bun", "--no-install", `${project}/app.js`]);

  await t.step("imports every export, and unlocks its own simulated lock", async () => {
    assert.equal(await site.succeed("sim"), "unlocked\n");
  });
  await t.step("unlocks through its BlueZ sidecar", async () => {
    assert.equal(await site.succeed("bluez"), "unlocked\n");
    assert.deepEqual(site.lock.moves, ["unlock"]);
  });
  await t.step("has a command line that serves", async () => {
    const cli = await createSite(stack, [
      "bun",
      "--no-install",
      `${project}/node_modules/${manifest.name}/cli/main.js`,
    ]);
    assert.equal(await cli.succeed("--version"), `latchkey ${manifest.version}\n`);
    await cli.succeed("setup");
    await checkGateway(cli);
  });
});

Deno.test("`deno task install` gives a latchkey that works from any folder", async () => {
  await using stack = new AsyncDisposableStack();
  const root = await tempFolder(stack);
  await deno(["task", "install"], { DENO_INSTALL_ROOT: root });
  const site = await createSite(stack, [`${root}/bin/latchkey`], { env: { PATH: await pathWithDeno(stack) } });
  assert.match(await site.succeed("demo"), /Front door: unlocked[^]*Front door: locked/);
  await site.succeed("setup");
  await checkGateway(site);
});

// Deno's coverage names every module that a process ran, so it shows what a command loads.
import { assert } from "../support/assert.ts";
import { createWorld } from "../support/world.ts";

Deno.test("an unlock loads no key format, and no code for tokens", async () => {
  await using world = await createWorld();
  const folder = `${world.folder}/coverage`;
  const { code, stderr } = await (await world.spawn(["unlock"], { env: { DENO_COVERAGE_DIR: folder } })).done;
  assert.equal(code, 0, stderr);
  const root = new URL("../..", import.meta.url).href;
  const loaded = [...Deno.readDirSync(folder)]
    .map(({ name }) => JSON.parse(Deno.readTextFileSync(`${folder}/${name}`)).url.replace(root, ""));
  assert.ok(loaded.includes("home/device_key.ts"));
  assert.deepEqual(loaded.filter((path) => /^(keys|home\/pkcs11)\//.test(path)), []);
});

// A proxy from what is released: the binary, and the npm package under the oldest Node.
import { run, tempFolder } from "../system/support/drivers.ts";
import { proxySuite } from "../system/support/esphome_suite.ts";
import { nodeTools, release } from "./support/built.ts";

const shared = new AsyncDisposableStack();
let folder, node;

Deno.test.beforeAll(async () => {
  const { archive, tarball } = await release();
  folder = await tempFolder(shared);
  node = `${(await nodeTools()).path(22)}/node`;
  await run("tar", ["--extract", `--file=${archive()}`, `--directory=${folder}`]);
  await run("npm", ["install", "--prefix", folder, "--prefer-offline", "--ignore-scripts", "--no-audit", tarball]);
});
Deno.test.afterAll(() => shared.disposeAsync());

proxySuite("the binary", () => [`${folder}/latchkey`]);
proxySuite("Node 22", () => [node, `${folder}/node_modules/.bin/latchkey`]);

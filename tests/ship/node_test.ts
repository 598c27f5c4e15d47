// The system tests that run the command line under Deno and Bun, run here with the npm package on the oldest Node.
import { replaceRuntimes } from "../system/support/bun.ts";
import { run } from "../system/support/drivers.ts";
import { nodeTools, release } from "./support/built.ts";

const node = `${(await nodeTools()).path(22)}/node`;
const { tarball } = await release();
let project;

Deno.test.beforeAll(async () => {
  project = await Deno.makeTempDir();
  await run("npm", ["install", "--prefix", project, "--prefer-offline", "--no-audit", tarball]);
});
Deno.test.afterAll(() => Deno.remove(project, { recursive: true }));

replaceRuntimes({ "Node 22": () => [node, `${project}/node_modules/.bin/latchkey`] });
await import("../system/serve_test.ts");
await import("../system/stall_test.ts");
await import("../system/integrations_test.ts");

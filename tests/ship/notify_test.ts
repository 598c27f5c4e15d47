// The npm package under the oldest Node speaks to systemd too. tests/system has Deno, Bun and the binary.
import { run, tempFolder } from "../system/support/drivers.ts";
import { checkNotifications } from "../system/support/notify.ts";
import { nodeTools, release } from "./support/built.ts";

Deno.test("Node 22: systemd hears of readiness, life and stopping", async () => {
  await using stack = new AsyncDisposableStack();
  const folder = await tempFolder(stack);
  const { tarball } = await release();
  await run("npm", ["install", "--prefix", folder, "--prefer-offline", "--ignore-scripts", "--no-audit", tarball]);
  await checkNotifications([`${(await nodeTools()).path(22)}/node`, `${folder}/node_modules/.bin/latchkey`]);
});

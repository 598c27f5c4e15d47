import { bundleCli, cliRuntimes } from "./support/bun.ts";
import { tempFolder } from "./support/drivers.ts";
import { proxySuite } from "./support/esphome_suite.ts";

const shared = new AsyncDisposableStack();
let folder;

Deno.test.beforeAll(async () => await bundleCli(folder = await tempFolder(shared)));
Deno.test.afterAll(() => shared.disposeAsync());

for (const [runtime, command] of Object.entries(cliRuntimes(() => folder))) proxySuite(runtime, command);

// `deno task deb`: the Debian packages.
import { join } from "node:path";
import { parseArgs } from "node:util";
import { buildBinary, parseTarget, TARGETS } from "./binary.ts";
import { buildDebianPackage } from "./debian_package.ts";
import { announce, ROOT, runTask, scratchFolder, userPath, withUsage } from "./task.ts";

const OPTIONS = { target: { type: "string" }, output: { type: "string", default: join(ROOT, "dist") } } as const;

await runTask(async (args) => {
  const { targets, output } = withUsage(`deno task deb [--target ${TARGETS.join("|")}] [--output FOLDER]`, () => {
    const { target, output } = parseArgs({ args, options: OPTIONS }).values;
    return { targets: target === undefined ? TARGETS : [parseTarget(target)], output: userPath(output) };
  });
  using stage = scratchFolder();
  for (const target of targets) {
    announce(await buildDebianPackage(buildBinary(target, join(stage.path, "latchkey")), output));
  }
});

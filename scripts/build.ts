// `deno task build`: one executable that needs no runtime.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import process from "node:process";
import { parseArgs } from "node:util";
import { buildBinary, parseTarget, TARGETS } from "./binary.ts";
import { announce, ROOT, runTask, userPath, withUsage } from "./task.ts";

const OPTIONS = {
  target: { type: "string", default: `linux-${process.arch}` },
  output: { type: "string", default: join(ROOT, "dist", "latchkey") },
} as const;

await runTask((args) => {
  const { target, output } = withUsage(`deno task build [--target ${TARGETS.join("|")}] [--output FILE]`, () => {
    const { values } = parseArgs({ args, options: OPTIONS });
    return { target: parseTarget(values.target), output: userPath(values.output) };
  });
  writeFileSync(`${output}.licenses`, buildBinary(target, output).notices);
  announce(output);
});

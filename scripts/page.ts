// Bundles the web page's script. The bundle is committed, because JSR and a clone run the source with no build step.
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { build, stop } from "esbuild";
import { ROOT, runTask, withUsage } from "./task.ts";

const BUNDLE = "server/page/generated/client.js";
const BANNER = `// deno-fmt-ignore-file
// deno-lint-ignore-file
// Made from server/page/client/ by \`deno task page\`. Do not edit.`;

async function bundle(): Promise<string> {
  const { outputFiles } = await build({
    absWorkingDir: join(ROOT, "server/page/client"),
    entryPoints: ["main.ts"],
    bundle: true,
    format: "esm",
    target: "es2022",
    charset: "utf8",
    banner: { js: BANNER },
    tsconfigRaw: { compilerOptions: { verbatimModuleSyntax: true } },
    write: false,
  }).finally(stop);
  return outputFiles.map(({ text }) => text).join("");
}

await runTask(async (args) => {
  const options = { check: { type: "boolean" } } as const;
  const { check } = withUsage("deno task page [--check]", () => parseArgs({ args, options }).values);
  const [path, script] = [join(ROOT, BUNDLE), await bundle()];
  if (!check) return writeFileSync(path, script);
  if (readFileSync(path, "utf8").replaceAll("\r\n", "\n") !== script) {
    throw new Error(`${BUNDLE} is not what its source gives. Run \`deno task page\`.`);
  }
});

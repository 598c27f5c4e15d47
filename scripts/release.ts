// `deno task release`: every file of a release, and their checksums.
import { createHash } from "node:crypto";
import { copyFileSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { parseArgs } from "node:util";
import { VERSION } from "../internal/version.ts";
import { type Binary, buildBinary, TARGETS } from "./binary.ts";
import { buildDebianPackage } from "./debian_package.ts";
import { announce, copySource, ROOT, run, runTask, scratchFolder, userPath, withUsage } from "./task.ts";

const OPTIONS = {
  tag: { type: "string", default: `v${VERSION}` },
  output: { type: "string", default: join(ROOT, "dist", `v${VERSION}`) },
} as const;

await runTask(async (args) => {
  const usage = "deno task release [--tag TAG] [--output FOLDER]";
  const { tag, output } = withUsage(usage, () => parseArgs({ args, options: OPTIONS }).values);
  if (tag !== `v${VERSION}`) {
    throw new Error(
      `The tag is ${tag}, but the source is version ${VERSION}. Tag it v${VERSION}, or change the version.`,
    );
  }
  const folder = userPath(output);
  mkdirSync(folder, { recursive: true });
  const checksums: string[] = [];
  for await (const file of buildAll(folder)) {
    announce(file);
    checksums.push(`${createHash("sha256").update(readFileSync(file)).digest("hex")}  ${basename(file)}\n`);
  }
  writeFileSync(join(folder, "SHA256SUMS"), checksums.join(""));
});

async function* buildAll(folder: string): AsyncIterable<string> {
  yield packForNpm(folder);
  for (const target of TARGETS) {
    using stage = scratchFolder();
    const binary = buildBinary(target, join(stage.path, "latchkey"));
    yield await buildDebianPackage(binary, folder);
    yield archive(binary, stage.path, folder);
  }
}

function packForNpm(folder: string): string {
  using stage = scratchFolder();
  copySource(stage.path);
  const output = run("npm", ["pack", "--loglevel=error", `--pack-destination=${folder}`], stage.path);
  return join(folder, output.trim().split("\n").at(-1)!);
}

/** For a Linux that takes no Debian packages. The binary is in `stage`. */
function archive({ target, notices }: Binary, stage: string, folder: string): string {
  copyFileSync(join(ROOT, "deploy/latchkey.service"), join(stage, "latchkey.service"));
  writeFileSync(join(stage, "latchkey.licenses"), notices);
  const path = join(folder, `latchkey-${VERSION}-${target}.tar.gz`);
  const flags = ["--owner=0", "--group=0", "--mode=u=rwX,go=rX", "--use-compress-program=gzip -3"];
  run("tar", ["--create", `--file=${path}`, ...flags, "latchkey", "latchkey.service", "latchkey.licenses"], stage);
  return path;
}

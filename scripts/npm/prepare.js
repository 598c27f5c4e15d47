// @ts-check
// What npm runs before it packs this repository, also when it installs from a git URL. It is JavaScript so that any
// Node can run it, with no Deno at hand.
import { execFileSync } from "node:child_process";
import {
  copyFileSync,
  existsSync,
  mkdirSync,
  readFileSync,
  realpathSync,
  renameSync,
  rmSync,
  unlinkSync,
} from "node:fs";
import { basename, join, sep } from "node:path";
import process from "node:process";

const IS_WINDOWS = process.platform === "win32";
const IS_BUN = process.env.npm_config_user_agent?.startsWith("bun/");

if (process.cwd().split(sep).includes("node_modules")) await buildInUsersProject();
else await build();
mendGlobalInstall();

async function build() {
  // The build tools are missing in a fresh clone, under Bun, and in a global install by npm 10 or 11.
  if (!existsSync("node_modules/esbuild")) installPackages(".", "--include=dev");
  await (await import("./transpile.js")).transpile("dist/npm");
}

/** Bun builds a package where it has installed it, so the tools must go again, and what it put here must stay. */
async function buildInUsersProject() {
  mkdirSync("node_modules", { recursive: true });
  renameSync("node_modules", "node_modules.kept");
  try {
    await build();
  } finally {
    rmSync("node_modules", { recursive: true, force: true });
    renameSync("node_modules.kept", "node_modules");
  }
}

/** @param {string} cwd @param {string} which */
function installPackages(cwd, which) {
  const [program, ...args] = IS_BUN
    ? ["bun", "install"]
    : ["npm", "install", which, "--prefix=.", "--no-global", "--no-dry-run", "--no-audit", "--no-fund"];
  // `npm pack` prints the tarball's name on stdout, for scripts to read.
  execFileSync(program, [...args, "--no-save", "--ignore-scripts"], {
    cwd,
    stdio: ["ignore", 2, 2],
    shell: IS_WINDOWS,
  });
}

/**
 * To prepare a git URL, npm runs a second `npm install` in a temporary clone, and npm 10 and 11 pass --global on to it.
 * That replaces the folder being installed, with its dependencies, by a link to the clone, which is then deleted. This
 * puts the folder back, for npm to unpack into.
 */
function mendGlobalInstall() {
  const { npm_config_global: isGlobal, npm_config_global_prefix: prefix, _PACOTE_NO_PREPARE_: isSecond } = process.env;
  // In a clone of the user's own, such a link is what `npm install -g .` is meant to make.
  if (isGlobal !== "true" || !prefix || isSecond || !basename(process.cwd()).startsWith("git-clone")) return;
  const { name } = JSON.parse(readFileSync("package.json", "utf8"));
  const installed = join(prefix, IS_WINDOWS ? "" : "lib", "node_modules", name);
  if (!existsSync(installed) || realpathSync(installed) !== realpathSync(".")) return;
  unlinkSync(installed);
  mkdirSync(installed);
  copyFileSync("package.json", join(installed, "package.json"));
  installPackages(installed, "--omit=dev");
}

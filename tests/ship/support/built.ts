// What the tests install, and the tools that they install it with. Each is made once, and kept in dist/test-ship.
import { createHash } from "node:crypto";
import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync } from "node:fs";
import process from "node:process";
import { VERSION } from "../../../internal/version.ts";
import { repoPath, run } from "../../system/support/drivers.ts";

const CACHE = repoPath("dist/test-ship");
export const ARCHITECTURE = process.arch === "x64" ? "amd64" : process.arch;
/** Each Node with an npm of its time, so that all three ways in which npm installs from git are met. */
export const NPM_FOR_NODE = { 22: 10, 24: 11, 26: 12 };
const TYPE_CHECKER = ["typescript@7", "@types/node@22"];

/** The folder that `fill` made for this `key`, now or in an earlier run. */
async function cached(name, key, fill) {
  const folder = `${CACHE}/${name}/${createHash("sha256").update(key).digest("hex").slice(0, 12)}`;
  mkdirSync(CACHE, { recursive: true });
  // Test files run side by side, and the second to come waits for the first.
  using turn = await Deno.open(`${CACHE}/${name}.lock`, { create: true, write: true });
  await turn.lock(true);
  if (existsSync(folder)) return folder;
  rmSync(`${CACHE}/${name}`, { recursive: true, force: true });
  mkdirSync(`${folder}.partial`, { recursive: true });
  await fill(`${folder}.partial`);
  renameSync(`${folder}.partial`, folder);
  return folder;
}

/** The output of `deno task release`, for the source as it is now. */
export async function release() {
  const list = ["ls-files", "-z", "--cached", "--others", "--exclude-standard", ":!tests", ":!docs", ":!bench"];
  const sources = (await run("git", list, { cwd: repoPath("") })).split("\0").filter(Boolean).sort()
    .filter((path) => existsSync(repoPath(path))).map((path) => path + readFileSync(repoPath(path), "latin1"));
  const folder = await cached(
    "release",
    sources.join("\0"),
    (output) => run(Deno.execPath(), ["task", "release", "--output", output], { cwd: repoPath("") }),
  );
  return {
    folder,
    files: readdirSync(folder).sort(),
    tarball: `${folder}/latchkey-tedee-${VERSION}.tgz`,
    deb: (architecture = ARCHITECTURE) => `${folder}/latchkey_${VERSION}_${architecture}.deb`,
    archive: (arch = process.arch) => `${folder}/latchkey-${VERSION}-linux-${arch}.tar.gz`,
  };
}

/** The folder with the programs of a conda-forge package, for what Debian lacks or has too old. */
export async function condaBin(name, version) {
  const spec = `${name}=${version}`;
  const flags = ["--quiet", "--yes", `--root-prefix=${CACHE}/conda`, "--override-channels", "--channel=conda-forge"];
  const install = (folder) => run("micromamba", ["create", ...flags, `--prefix=${folder}/env`, spec]);
  return `${await cached(`${name}-${version}`, spec, install)}/env/bin`;
}

/** `path(24)` is a folder for the PATH, with that `node`, its `npm` and nothing else. */
export async function nodeTools() {
  const nodes = {};
  for (const version of Object.keys(NPM_FOR_NODE)) nodes[version] = `${await condaBin("nodejs", version)}/node`;
  const packages = [...Object.values(NPM_FOR_NODE).map((npm) => `npm${npm}@npm:npm@${npm}`), ...TYPE_CHECKER];
  const folder = await cached("npm", JSON.stringify([nodes, packages]), async (prefix) => {
    await run("npm", ["install", "--prefix", prefix, "--no-save", "--no-bin-links", "--ignore-scripts", ...packages]);
    for (const [node, npm] of Object.entries(NPM_FOR_NODE)) {
      const script = `node_modules/npm${npm}/bin/npm-cli.js`;
      await Deno.chmod(`${prefix}/${script}`, 0o755);
      await Deno.mkdir(`${prefix}/${node}`);
      await Deno.symlink(nodes[node], `${prefix}/${node}/node`);
      await Deno.symlink(`../${script}`, `${prefix}/${node}/npm`);
    }
  });
  return {
    path: (version) => `${folder}/${version}`,
    tsc: `${folder}/node_modules/typescript/bin/tsc`,
    typeRoot: `${folder}/node_modules/@types`,
  };
}

/** A tar file of a minimal Debian, with no Latchkey, BlueZ or JavaScript runtime in it. */
export async function debianImage() {
  if (Deno.uid() !== 0) throw new Error("These tests install packages into a Debian of their own. Run them as root.");
  const args = ["--quiet", "--variant=apt", "--include=sudo,systemd", "bookworm"];
  return `${await cached(
    "debian",
    args.join(),
    (folder) => run("mmdebstrap", [...args, `${folder}/root.tar`]),
  )}/root.tar`;
}

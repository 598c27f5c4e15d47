// The licences of all that a binary holds.
import { existsSync, readdirSync, readFileSync, realpathSync } from "node:fs";
import { dirname, join } from "node:path";

interface Manifest {
  readonly name: string;
  readonly version: string;
  readonly license?: string;
  readonly dependencies?: Readonly<Record<string, string>>;
}

/** `source` is a copy of the repository, with its packages in node_modules. */
export function noticesFor(source: string, bunVersion: string): string {
  const folders = new Set([realpathSync(source)]);
  // A Set's iterator also visits what is added meanwhile.
  for (const folder of folders) {
    for (const name of Object.keys(manifestIn(folder).dependencies ?? {})) {
      const found = findPackage(name, folder);
      if (found) folders.add(found);
    }
  }
  const bun = `Bun ${bunVersion} (MIT)\n\nThe runtime links JavaScriptCore (LGPL-2) and other libraries. Their ` +
    `licences, and how to link\nyour own, are at https://github.com/oven-sh/bun/blob/bun-v${bunVersion}/LICENSE.md`;
  return [...[...folders].map(noticeOf), bun].join(`\n\n${"-".repeat(80)}\n\n`) + "\n";
}

function manifestIn(folder: string): Manifest {
  return JSON.parse(readFileSync(join(folder, "package.json"), "utf8"));
}

/** Looks upwards, as Node does. A package that nothing imports has not been installed, and is not in the binary. */
function findPackage(name: string, from: string): string | undefined {
  const path = join(from, "node_modules", name);
  if (existsSync(path)) return realpathSync(path);
  return dirname(from) === from ? undefined : findPackage(name, dirname(from));
}

function noticeOf(folder: string): string {
  const { name, version, license } = manifestIn(folder);
  const texts = readdirSync(folder).filter((file) => /^(licen[cs]e|notice)/i.test(file)).sort()
    .map((file) => readFileSync(join(folder, file), "utf8").trim());
  return [`${name} ${version}${license ? ` (${license})` : ""}`, ...texts].join("\n\n");
}

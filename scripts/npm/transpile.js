// @ts-check
// Turns the source into what Node 22 can run: a .js and a .d.ts for each .ts. The layout stays, because the radio
// finds its sidecar by its path.
import { execFileSync } from "node:child_process";
import { readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join, posix } from "node:path";
import process from "node:process";
import { build } from "esbuild";

/** @type {import("esbuild").BuildOptions} */
const FOR_NODE = { bundle: true, format: "esm", platform: "node", target: "node22", logLevel: "error" };

/**
 * Leaves each import of a module in place, and takes in only those of text, such as the web page.
 * @type {import("esbuild").Plugin}
 */
const KEEP_MODULES = {
  name: "keep-modules",
  setup(build) {
    build.onResolve({ filter: /./ }, ({ kind, path, with: { type } }) => {
      return kind === "entry-point" || type === "text" ? null : { path: path.replace(/\.ts$/, ".js"), external: true };
    });
  },
};

/** @param {string} output The folder to fill, from the repository's root. */
export async function transpile(output) {
  rmSync(output, { recursive: true, force: true });
  /** @type {{ files: string[] }} */
  const manifest = JSON.parse(readFileSync("package.json", "utf8"));
  const sources = manifest.files.filter((path) => path !== output)
    .flatMap((path) => path.endsWith(".ts") ? path : filesIn(path, ".ts"))
    // These are for a browser, which gets their bundle.
    .filter((path) => !path.startsWith("server/page/client/"));
  await Promise.all([writePolyfills(output), ...sources.map((source) => writeModule(source, output))]);
  writeTypes(sources, output);
}

/** @param {string} source @param {string} output */
function writeModule(source, output) {
  const polyfills = `./${posix.relative(posix.dirname(source), "polyfills.js")}`.replace("./../", "../");
  return build({
    ...FOR_NODE,
    entryPoints: [source],
    outfile: join(output, source.replace(/\.ts$/, ".js")),
    banner: { js: `import "${polyfills}";` },
    plugins: [KEEP_MODULES],
    // Not that of the project which is installing us.
    tsconfigRaw: { compilerOptions: { verbatimModuleSyntax: true } },
  });
}

/**
 * Bundled, so that users get the few parts of core-js that are needed, and not its thousands of files.
 * @param {string} output
 */
function writePolyfills(output) {
  return build({
    ...FOR_NODE,
    entryPoints: ["scripts/npm/polyfills.cjs"],
    outfile: join(output, "polyfills.js"),
    banner: { js: `/* Holds parts of core-js.\n\n${readFileSync("node_modules/core-js/LICENSE", "utf8")}*/` },
    minify: true,
  });
}

/** @param {string[]} sources @param {string} output */
function writeTypes(sources, output) {
  // `deno check` checks the types. JSR's rule against inferred types in exports lets them be written without that.
  const flags = "--ignoreConfig --noCheck --declaration --emitDeclarationOnly --strict --target esnext --rootDir .";
  const args = ["node_modules/typescript/bin/tsc", ...flags.split(" "), "--outDir", output, ...sources];
  execFileSync(process.execPath, args, { stdio: ["ignore", 2, 2] });
  for (const file of filesIn(output, ".d.ts")) {
    const types = readFileSync(file, "utf8").replace(/("\.\.?\/[^"]+)\.ts"/g, '$1.js"');
    // A project need not list in its own settings the parts of the language that these types name.
    writeFileSync(file, `/// <reference lib="esnext.disposable" />\n${types}`);
  }
}

/** @param {string} folder @param {string} ending */
function filesIn(folder, ending) {
  return readdirSync(folder, { recursive: true, encoding: "utf8" })
    .filter((path) => path.endsWith(ending))
    .map((path) => posix.join(folder, path.replaceAll("\\", "/")));
}

// Holds the real module graph, with its dynamic and type imports, to the table in docs/architecture.md.
import { execFileSync } from "node:child_process";
import { globSync, readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import manifest from "../deno.json" with { type: "json" };
import { VERSION } from "../internal/version.ts";
import { assert } from "./support/assert.ts";

const ROOT = new URL("..", import.meta.url);
const read = (path) => readFileSync(new URL(path, ROOT), "utf8");
const folderOf = (path) => /^[^/]+\//.exec(path)?.[0] ?? "";
const isPackage = (specifier) => specifier.includes(":");

const EXPORTS = Object.values(manifest.exports).map((path) => path.slice("./".length));
const SOURCES = globSync(["mod.ts", "*/**/*.ts"], {
  cwd: fileURLToPath(ROOT),
  exclude: [...manifest.publish.exclude, "dist", "node_modules"],
}).map((path) => path.replaceAll("\\", "/")).sort();

/** Each folder, with those that it may import, in the table's order. */
const TABLE = new Map(
  [...read("docs/architecture.md").matchAll(/^\| `(\w+\/)` +\|[^|]+\|([^|]+)\|$/gm)]
    .map(([, folder, imports]) => [folder, imports.match(/\w+\//g) ?? []]),
);

const IMPORTS = (() => {
  const entry = EXPORTS.map((path) => `import "${new URL(path, ROOT)}";`).join("");
  const args = ["info", "--json", "--config=deno.json", `data:text/typescript,${encodeURIComponent(entry)}`];
  const { modules } = JSON.parse(execFileSync(Deno.execPath(), args, { cwd: fileURLToPath(ROOT), maxBuffer: 2 ** 26 }));
  const short = (specifier) => specifier.replace(ROOT.href, "");
  return modules.filter(({ specifier }) => specifier.startsWith(ROOT.href)).flatMap((module) =>
    (module.dependencies ?? []).map(({ code, type }) => ({
      from: short(module.specifier),
      to: short((code ?? type).specifier),
    }))
  );
})();

const CROSSINGS = IMPORTS.filter(({ from, to }) => !isPackage(to) && folderOf(from) !== folderOf(to));
const shown = (imports) => imports.map(({ from, to }) => `${from} imports ${to}`);
const withoutComments = (path) => read(path).replace(/^\s*\/\*[^]*?\*\/|(^|\s)\/\/.*/gm, "");

Deno.test("the table lists every folder, and each imports only those above it", () => {
  const folders = [...TABLE.keys()];
  assert.deepEqual(folders.toSorted(), [...new Set(SOURCES.map(folderOf).filter(Boolean))]);
  for (const [index, folder] of folders.entries()) {
    assert.deepEqual(TABLE.get(folder).filter((other) => !folders.slice(0, index).includes(other)), [], folder);
  }
});

Deno.test("every source file is reached from an export", () => {
  const reached = new Set([...EXPORTS, ...IMPORTS.map(({ to }) => to)]);
  assert.deepEqual(SOURCES.filter((path) => !reached.has(path)), []);
});

Deno.test("no dynamic import hides from the graph, or from a bundler", () => {
  assert.deepEqual(SOURCES.filter((path) => /\bimport\((?!\s*"[^"]+"\s*[,)])/.test(withoutComments(path))), []);
});

Deno.test("ptls imports nothing from outside, but for noble in the export of that name", () => {
  const outside = IMPORTS.filter(({ from, to }) => folderOf(from) === "ptls/" && folderOf(to) !== "ptls/");
  const isNoble = ({ from, to }) => from === "ptls/noble.ts" && /^npm:\/?@noble\//.test(to);
  assert.ok(outside.some(isNoble));
  assert.deepEqual(shown(outside.filter((edge) => !isNoble(edge))), []);
  assert.deepEqual(shown(IMPORTS.filter(({ from, to }) => folderOf(from) === "ptls/" && to === "ptls/noble.ts")), []);
});

Deno.test("folders import each other exactly as the table says", () => {
  for (const [folder, listed] of TABLE) {
    const edges = CROSSINGS.filter(({ from, to }) => folderOf(from) === folder && TABLE.has(folderOf(to)))
      .filter(({ to }) => folderOf(to) !== "internal/");
    assert.deepEqual(shown(edges.filter(({ to }) => !listed.includes(folderOf(to)))), []);
    const unused = listed.filter((other) => !edges.some(({ to }) => folderOf(to) === other));
    assert.deepEqual(unused, [], `${folder} does not import ${unused}. Mend the table.`);
  }
});

Deno.test("a folder imports only the exported files of another, and nothing beside the folders", () => {
  const allowed = ({ to }) => folderOf(to) === "internal/" || (EXPORTS.includes(to) && TABLE.has(folderOf(to)));
  assert.deepEqual(shown(CROSSINGS.filter((edge) => !allowed(edge))), []);
});

Deno.test("only the SimpleBLE driver and the HTTP listener call a runtime's own API", () => {
  // The launcher only asks whether this is a binary from `deno compile`.
  const allowed = /^(ble\/simpleble\/.*|server\/listen\.ts|ble\/sidecar\/launch\.ts)$/;
  const users = SOURCES.filter((path) => /\b(Deno|Bun)\??\.\w|globalThis.*\b(Deno|Bun)\b/.test(withoutComments(path)));
  assert.ok(users.includes("server/listen.ts"));
  assert.deepEqual(users.filter((path) => !allowed.test(path)), []);
  assert.deepEqual(withoutComments("ble/sidecar/launch.ts").match(/Deno\??\.[\w.]+/g), ["Deno?.build.standalone"]);
});

Deno.test("internal/version.ts has the version in deno.json", () => {
  assert.equal(VERSION, manifest.version);
});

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

function importsFrom(entries) {
  const entry = entries.map((path) => `import "${new URL(path, ROOT)}";`).join("");
  const args = ["info", "--json", "--config=deno.json", `data:text/typescript,${encodeURIComponent(entry)}`];
  const { modules } = JSON.parse(execFileSync(Deno.execPath(), args, { cwd: fileURLToPath(ROOT), maxBuffer: 2 ** 26 }));
  const short = (specifier) => specifier.replace(ROOT.href, "");
  return modules.filter(({ specifier }) => specifier.startsWith(ROOT.href)).flatMap((module) =>
    (module.dependencies ?? []).map(({ code, type }) => ({
      from: short(module.specifier),
      to: short((code ?? type).specifier),
    }))
  );
}

const IMPORTS = importsFrom(EXPORTS);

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
  const allowed =
    /^(internal\/stopwatch\.ts|ble\/simpleble\/.*|server\/http\/listen\.ts|ble\/sidecar\/launch\.ts|internal\/deno\.ts)$/;
  const users = SOURCES.filter((path) => /\b(Deno|Bun)\??\.\w|globalThis.*\b(Deno|Bun)\b/.test(withoutComments(path)));
  assert.ok(users.includes("server/http/listen.ts"));
  assert.deepEqual(users.filter((path) => !allowed.test(path)), []);
  assert.deepEqual(withoutComments("ble/sidecar/launch.ts").match(/Deno\??\.[\w.]+/g), ["Deno?.build.standalone"]);
});

/** One circle for each set of files that import each other, as the way round it. */
function circles(imports) {
  const targets = Map.groupBy(imports, ({ from }) => from);
  const [found, done] = [[], new Set()];
  (function visit(files, trail) {
    for (const file of files) {
      if (trail.includes(file)) found.push([...trail.slice(trail.indexOf(file)), file].join(" > "));
      else if (!done.has(file)) {
        visit(targets.get(file)?.map(({ to }) => to) ?? [], [...trail, file]);
        done.add(file);
      }
    }
  })([...targets.keys()], []);
  return found;
}

Deno.test("no file imports itself through others, not even for a type", () => {
  assert.deepEqual(circles([{ from: "a", to: "b" }, { from: "b", to: "c" }, { from: "c", to: "b" }]), ["b > c > b"]);
  assert.deepEqual(circles(IMPORTS), []);
  assert.deepEqual(circles(importsFrom(["server/page/client/main.ts"])), []);
});

Deno.test("the gateway's folders import each other exactly as their table says", () => {
  const partOf = (path) => /^server\/(\w+)\//.exec(path)?.[1];
  const rows = read("docs/architecture.md").matchAll(/^\| `server\/(\w+)\/` +\|[^|]+\|([^|]+)\|$/gm);
  const listed = [...rows].map(([, part, imports]) => [part, (imports.match(/\w+(?=\/)/g) ?? []).sort()]);
  const found = [...new Set(SOURCES.map(partOf).filter(Boolean))].map((part) => {
    const others = IMPORTS.filter(({ from }) => partOf(from) === part).map(({ to }) => partOf(to));
    return [part, [...new Set(others)].filter((other) => other && other !== part).sort()];
  });
  assert.deepEqual(Object.fromEntries(found), Object.fromEntries(listed));
});

// The fleet hands out its locks under a type with no moves, so the type check refuses every other way.
Deno.test("nothing in server/ but the dispatcher can call a move", () => {
  const using = (pattern) =>
    SOURCES.filter((path) => path.startsWith("server/") && pattern.test(withoutComments(path)));
  assert.deepEqual(using(/[hH]ome\.lock\(/), ["server/core/fleet.ts"]);
  assert.deepEqual(using(/\.getMovable\(/), ["server/core/dispatcher.ts"]);
  assert.deepEqual(using(/\bnew Job\(/), ["server/core/dispatcher.ts"]);
  assert.deepEqual(using(/\block(\[|\.(lock|unlock|open|pull|calibrate)\b)/), ["server/core/job.ts"]);
  assert.deepEqual(using(/\btype Lock\b|[{,] Lock[, ]/).filter((path) => !path.startsWith("server/core/")), []);
});

Deno.test("internal/version.ts has the version in deno.json", () => {
  assert.equal(VERSION, manifest.version);
});

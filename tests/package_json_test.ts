// package.json repeats a part of deno.json for npm. This holds the two together.
import { execFileSync } from "node:child_process";
import { fileURLToPath } from "node:url";
import deno from "../deno.json" with { type: "json" };
import npm from "../package.json" with { type: "json" };
import { assert } from "./support/assert.ts";

const ROOT = new URL("..", import.meta.url);

Deno.test("package.json has the name, version and exports of deno.json", () => {
  assert.deepEqual([npm.name, npm.version, npm.license], [deno.name, deno.version, deno.license]);
  const exports = Object.entries(deno.exports).map(([name, source]) => {
    const built = source.replace(/^\.\/(.*)\.ts$/, "./dist/npm/$1");
    return [name, { types: [`${built}.d.ts`, source], bun: source, default: `${built}.js` }];
  });
  assert.deepEqual(npm.exports, { ...Object.fromEntries(exports), "./package.json": "./package.json" });
});

Deno.test("package.json has every folder and package that the source imports, at the versions of deno.json", () => {
  const entry = Object.values(deno.exports).map((path) => `import "${new URL(path, ROOT)}";`).join("");
  const args = ["info", "--json", "--config=deno.json", `data:text/typescript,${encodeURIComponent(entry)}`];
  const { modules } = JSON.parse(execFileSync(Deno.execPath(), args, { cwd: fileURLToPath(ROOT), maxBuffer: 2 ** 26 }));
  const ours = modules.filter(({ specifier }) => specifier.startsWith(ROOT.href));

  const folders = new Set(ours.map(({ specifier }) => specifier.slice(ROOT.href.length).split("/")[0]));
  assert.deepEqual(new Set(npm.files), folders.add("dist/npm"));

  const listed = { ...npm.dependencies, ...npm.peerDependencies };
  const imported = ours.flatMap(({ dependencies = [] }) => dependencies)
    .flatMap(({ specifier }) => /^(?:@[\w-]+\/)?[\w-]+(?=\/|$)/.exec(specifier) ?? []);
  assert.ok(imported.includes("hono"));
  assert.deepEqual([...new Set(imported)].filter((name) => !(name in listed)), []);
  for (const [name, range] of Object.entries(listed)) assert.equal(deno.imports[name], `npm:${name}@${range}`);
});

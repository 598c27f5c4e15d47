import { execFileSync } from "node:child_process";
import { fileURLToPath } from "node:url";
import { assert } from "../support/assert.ts";

/** What importing this file loads at once: neither dynamic imports nor types. */
function loadedBy(path) {
  const entry = new URL(`../../${path}`, import.meta.url).href;
  const cwd = fileURLToPath(new URL("../..", import.meta.url));
  const { modules } = JSON.parse(execFileSync(Deno.execPath(), ["info", "--json", entry], { cwd, maxBuffer: 2 ** 26 }));
  const loaded = new Set([entry]);
  for (const specifier of loaded) {
    for (const { code, isDynamic } of modules.find((module) => module.specifier === specifier)?.dependencies ?? []) {
      if (code && !isDynamic) loaded.add(code.specifier);
    }
  }
  return [...loaded].map((specifier) => specifier.replace(new URL("../..", import.meta.url).href, ""));
}

Deno.test("a home loads no proxy code until a proxy is used", () => {
  const isProxyCode = (specifier) => /^ble\/esphome\/|@bufbuild/.test(specifier);
  assert.deepEqual(loadedBy("home/mod.ts").filter(isProxyCode), []);
  assert(loadedBy("ble/esphome/radio.ts").filter(isProxyCode).length > 10);
});

Deno.test("a home loads no code for sockets until a link is shared", () => {
  const isSocketCode = (specifier) => /^node:(net|readline)$/.test(specifier);
  assert.deepEqual(loadedBy("home/mod.ts").filter(isSocketCode), []);
  assert.equal(loadedBy("home/sharing/link_client.ts").filter(isSocketCode).length, 2);
});

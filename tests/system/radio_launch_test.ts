// The built-in sidecar must find itself, and its library, however Latchkey was installed.
import { cp } from "node:fs/promises";
import { openRadio } from "../../ble/mod.ts";
import { BOTH, echoDevices, echoRadio, hear, reach } from "../ble/echo_radio.ts";
import { assert } from "../support/assert.ts";
import { copyProject, repoPath, run, startBluez, tempFolder } from "./support/drivers.ts";

const deno = Deno.execPath();

/** A program that prints the name of the first device that it hears. */
const program = (ble: string, reenters = true) => `
  import process from "node:process";
  import { openRadio, runSidecar } from ${JSON.stringify(ble)};
  if (${reenters} && process.argv[2] === "sidecar") await runSidecar();
  const radio = openRadio();
  const found = new AbortController();
  await radio.scan(({ name }) => (console.log(name), found.abort()), found)
    .catch((error) => (console.error(error.message), process.exit(1)));
  await radio.close();
`;

async function write(path: string, text: string): Promise<string> {
  await Deno.writeTextFile(path, text);
  return path;
}

async function withProgram(stack: AsyncDisposableStack, reenters = true): Promise<string> {
  const project = await copyProject(stack);
  await write(`${project}/app.ts`, program("./ble/mod.ts", reenters));
  return project;
}

async function withNpmPackage(stack: AsyncDisposableStack): Promise<string> {
  const project = await copyProject(stack);
  await run(deno, ["pack", "--allow-dirty", "--ignore=node_modules", "--output", "package.tgz"], { cwd: project });
  await run("tar", ["xzf", "package.tgz"], { cwd: project });
  await cp(`${project}/package`, `${project}/node_modules/@latchkey/tedee`, { recursive: true });
  for (const name of ["deno.json", "deno.lock", "ble"]) await Deno.remove(`${project}/${name}`, { recursive: true });
  await write(`${project}/package.json`, JSON.stringify({ type: "module", dependencies: { "@latchkey/tedee": "*" } }));
  return write(`${project}/app.js`, program("@latchkey/tedee/ble"));
}

/** Serves the source as JSR does: by URL, with `npm:` in each import and no import map. */
async function serveSource(stack: AsyncDisposableStack): Promise<string> {
  const { imports } = JSON.parse(await Deno.readTextFile(repoPath("deno.json")));
  const server = stack.use(Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, async ({ url }) => {
    const source = (await Deno.readTextFile(repoPath(new URL(url).pathname.slice(1))))
      .replace(/(?<=from "|import\(")(@jellybrick\/dbus-next|webbluetooth)/g, (name) => imports[name]);
    return new Response(source, { headers: { "content-type": "application/typescript" } });
  }));
  return `http://127.0.0.1:${server.addr.port}`;
}

const INSTALLS: Record<string, (stack: AsyncDisposableStack) => Promise<string[]>> = {
  async "a clone, under Bun"(stack) {
    return ["bun", "--no-install", `${await withProgram(stack)}/app.ts`];
  },
  async "a clone, after deno install -g"(stack) {
    const [project, root] = [await withProgram(stack), await tempFolder(stack)];
    await run(deno, ["install", "-gA", "--root", root, "--name", "app", "-c", "deno.json", "app.ts"], { cwd: project });
    return [`${root}/bin/app`];
  },
  async "a URL, under Deno"(stack) {
    const origin = await serveSource(stack);
    const app = await write(`${await tempFolder(stack)}/app.ts`, program(`${origin}/ble/mod.ts`));
    return [deno, "run", "-A", "--no-config", `--reload=${origin}`, app];
  },
  "the npm package, under Deno": async (stack) => [deno, "run", "-A", await withNpmPackage(stack)],
  "the npm package, under Bun": async (stack) => ["bun", "--no-install", await withNpmPackage(stack)],
  async "a bundle, under Bun"(stack) {
    const project = await withProgram(stack);
    await run("bun", ["build", "--target=bun", "--outfile=bundle.js", "app.ts"], { cwd: project });
    return ["bun", `${project}/bundle.js`];
  },
  async "a binary compiled by Bun"(stack) {
    const project = await withProgram(stack);
    await run("bun", ["build", "--compile", "--outfile=app", "app.ts"], { cwd: project });
    return [`${project}/app`];
  },
};

for (const [name, install] of Object.entries(INSTALLS)) {
  Deno.test(`the sidecar starts from ${name}, in any folder`, async () => {
    await using stack = new AsyncDisposableStack();
    const { env } = await startBluez(stack.use(echoRadio(echoDevices({}))), stack);
    const [tool, ...args] = await install(stack);
    assert.equal(await run(tool!, args, { env, cwd: await tempFolder(stack) }), "Lock-4710\n");
  });
}

Deno.test("a compiled program that ignores the sidecar argument is told so, and does not multiply", async () => {
  await using stack = new AsyncDisposableStack();
  const { env } = await startBluez(stack.use(echoRadio([])), stack);
  const project = await withProgram(stack, false);
  await run("bun", ["build", "--compile", "--outfile=app", "app.ts"], { cwd: project });
  await assert.rejects(run(`${project}/app`, [], { env }), /must call runSidecar\(\)/);
});

/** The bundled library, dressed up as another version. From 0.8.1 on, a notify callback gets the peripheral first. */
async function libraryOfVersion(version: string, stack: AsyncDisposableStack): Promise<string> {
  const { bundledLibrary } = await import("../../ble/simpleble/locate.ts");
  const folder = await tempFolder(stack);
  await write(
    `${folder}/shim.c`,
    `#define _GNU_SOURCE
    #include <dlfcn.h>
    #include <stddef.h>
    typedef struct { char value[37]; } uuid;
    typedef void (*old_callback)(uuid, uuid, const char*, size_t, void*);
    typedef void (*new_callback)(void*, uuid, uuid, const char*, size_t, void*);
    static new_callback listener;
    static void* peripheral;
    const char* simpleble_get_version(void) { return "${version}"; }
    static void relay(uuid s, uuid c, const char* data, size_t n, void* user) { listener(peripheral, s, c, data, n, user); }
    int simpleble_peripheral_indicate(void* handle, uuid s, uuid c, new_callback callback, void* user) {
      int (*real)(void*, uuid, uuid, old_callback, void*) = dlsym(RTLD_NEXT, "simpleble_peripheral_indicate");
      listener = callback, peripheral = handle;
      return real(handle, s, c, relay, user);
    }`,
  );
  await Deno.symlink(await bundledLibrary(), `${folder}/simpleble.node`);
  const link = ["-Wl,--no-as-needed,--allow-shlib-undefined,-rpath,$ORIGIN", "-L.", "-l:simpleble.node"];
  await run("gcc", ["-shared", "-fPIC", "-o", "shim.so", "shim.c", ...link], { cwd: folder });
  return `${folder}/shim.so`;
}

Deno.test("a user's own SimpleBLE is called as its version needs, or refused", async () => {
  await using stack = new AsyncDisposableStack();
  const [device] = echoDevices({});
  const { env } = await startBluez(stack.use(echoRadio([device!])), stack);
  const using = (path: string) => stack.use(openRadio({ env: { ...env, LATCHKEY_SIMPLEBLE: path } }));

  const link = await reach(using(await libraryOfVersion("0.10.3", stack)), device!);
  const { promise, resolve } = Promise.withResolvers();
  await link.subscribe(BOTH, resolve, { indicate: true });
  await link.write(BOTH, Uint8Array.of(1, 2, 3));
  assert.deepEqual(await promise, Uint8Array.of(1, 2, 3));

  const refusals: [string, RegExp][] = [
    [await libraryOfVersion("2.0.0", stack), /is version 2\.0\.0/],
    ["libc.so.6", /not SimpleBLE's C library/],
    [repoPath("LICENSE"), /could not be loaded .* LATCHKEY_SIMPLEBLE must be/],
    ["/no/such/library.so", /could not be loaded .* LATCHKEY_SIMPLEBLE must be/],
  ];
  for (const [path, message] of refusals) await assert.rejects(hear(using(path), ""), { code: "unsupported", message });
});

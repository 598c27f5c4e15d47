// Other people's programs from npm, and a network namespace with loopback alone in which to run them.
import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { assert } from "../../support/assert.ts";
import { until } from "../../support/until.ts";
import { startChild } from "../../support/world.ts";

const PEERS = ["iobroker.tedee@0.3.2", "iobroker.mqtt@6.1.4"];
const HOST = fileURLToPath(new URL("iobroker_host.cjs", import.meta.url));
/** Where the packages are. It is set only inside the namespace. */
const installed = Deno.env.get("LATCHKEY_TEST_PEERS");
let installing;

async function succeed(program, args, env = {}) {
  await using child = startChild(args, env, { program });
  const { code, stdout, stderr } = await child.done;
  assert.equal(code, 0, stdout + stderr);
  return stdout;
}

async function install() {
  const folder = await Deno.makeTempDir({ prefix: "peers-" });
  addEventListener("unload", () => Deno.removeSync(folder, { recursive: true }));
  const quietly = ["--ignore-scripts", "--legacy-peer-deps", "--no-audit", "--loglevel=error"];
  await succeed("npm", ["install", "--prefix", folder, ...quietly, ...PEERS]);
  return folder;
}

/** Declares a test of this file that runs in a process and a network namespace of its own. */
export function isolatedTest(file, name, body) {
  Deno.test(name, async () => {
    if (installed) {
      const devices = readFileSync("/proc/net/route", "utf8").trim().split("\n").slice(1);
      assert.deepEqual(devices, [], "The namespace has a route to somewhere.");
      return await body();
    }
    const test = [Deno.execPath(), "test", "-A", "--no-check", "--filter", name, fileURLToPath(file)];
    const unshare = [
      ...Deno.uid() === 0 ? [] : ["--map-root-user"],
      "--net",
      "sh",
      "-c",
      'ip link set lo up && exec "$@"',
      "sh",
    ];
    const env = { LATCHKEY_TEST_PEERS: await (installing ??= install()), PATH: `${Deno.env.get("PATH")}:/usr/sbin` };
    assert.match(await succeed("unshare", [...unshare, ...test], env), /\b1 passed/);
  });
}

/** Starts an ioBroker adapter, and waits for a line of its log. */
export async function startAdapter(name, config, isReady) {
  const env = { ADAPTER: `${installed}/node_modules/iobroker.${name}`, CONFIG: JSON.stringify(config) };
  const child = startChild([HOST], env, { program: "node", stdin: "piped" });
  const lines = () =>
    child.stdout.split("\n").slice(0, -1).filter((line) => line[0] === "{").map((line) => JSON.parse(line));
  const adapter = {
    /** Every value that a state has had. */
    values: (id) => lines().filter((line) => line.id === `${name}.0.${id}`).map(({ val }) => val),
    sees: (id, value) =>
      until(() => adapter.values(id).at(-1) === value).catch(() =>
        assert.fail(`${id} is not ${value}\n${child.stdout}`)
      ),
    /** Sets states as a user or a scene does. */
    set: (...states) => child.type(states.map((state) => `${JSON.stringify(state)}\n`).join("")),
    said: (pattern) => lines().filter(({ log }) => pattern.test(log ?? "")),
    says: (pattern) => until(() => adapter.said(pattern)[0]).catch(() => assert.fail(child.stdout + child.stderr)),
    [Symbol.asyncDispose]: () => child[Symbol.asyncDispose](),
  };
  await adapter.says(isReady).catch(async (error) => (await child[Symbol.asyncDispose](), Promise.reject(error)));
  return adapter;
}

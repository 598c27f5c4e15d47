// Runs a file's tests in a network namespace that has loopback alone, so that a browser can reach nothing else.
import { assert } from "../../support/assert.ts";
import { startChild } from "../../support/world.ts";

/** Set inside the namespace. */
const INSIDE = "LATCHKEY_TEST_OWN_NETWORK";

/**
 * Gives a `Deno.test` for the file. Outside the namespace the first test runs the whole file inside one, and each test
 * reports how it fared there. $ONLY is a filter for that run.
 */
export function testsInOwnNetwork({ filename }) {
  let run;
  return (name, fn) =>
    Deno.test(name, { sanitizeOps: false, sanitizeResources: false }, async () => {
      if (Deno.env.has(INSIDE)) {
        assert.deepEqual([...new Set(Deno.networkInterfaces().map(({ name }) => name))], ["lo"]);
        return await fn();
      }
      const { stdout, stderr } = await (run ??= runInside(filename));
      assert.ok(stdout.includes(`\n${name} ... ok (`), stdout + stderr);
    });
}

async function runInside(filename) {
  const filter = Deno.env.has("ONLY") ? ["--filter", Deno.env.get("ONLY")] : [];
  const test = [Deno.execPath(), "test", "-A", "--no-check", "--cached-only", ...filter, filename];
  const args = ["--map-root-user", "--net", "sh", "-c", 'ip link set lo up && exec "$@"', "sh", ...test];
  const env = { [INSIDE]: "1", PATH: `${Deno.env.get("PATH")}:/usr/sbin` };
  await using child = startChild(args, env, { program: "unshare" });
  return await child.done;
}

// Real processes and real TCP, with a simulated proxy. Each way to run Latchkey passes these same tests.
import { KEY, startProxy } from "../../esphome/support.ts";
import { assert } from "../../support/assert.ts";
import { until } from "../../support/until.ts";
import { createWorld, startChild } from "../../support/world.ts";
import { repoPath, run } from "./drivers.ts";

const ENDINGS = { cancel: "was cancelled", exit: "its process gave up with two Ctrl-Cs" };

/** `command()` gives the words that start the command line. */
export function proxySuite(runtime, command) {
  Deno.test(`${runtime}: a gateway serves through a proxy, and a killed one is replaced`, async () => {
    await using stack = new AsyncDisposableStack();
    const world = stack.use(await createWorld());
    const { env, proxy } = await startProxy(world.radio, stack, { key: KEY });
    const [program, ...words] = command();
    const start = (...args) => stack.use(startChild([...words, ...args], { ...world.env, ...env }, { program }));
    const succeed = async (...args) => {
      const { code, stdout, stderr } = await start(...args).done;
      assert.deepEqual({ code, stderr }, { code: 0, stderr: "" }, stdout);
      return stdout;
    };

    const gateway = start("serve", "--port", "0");
    await until(() => gateway.stderr.includes('"Connected"'));
    await succeed("scan", "--seconds", "0.2");
    assert.equal(await succeed("unlock"), "Front door: unlocked\n");
    assert.deepEqual([world.lock.counts.links, proxy.requests.filter((id) => id === 66).length], [1, 1]);

    gateway.kill("SIGKILL");
    assert.equal((await gateway.done).stderr.includes(KEY), false);
    assert.equal(await succeed("lock"), "Front door: locked\n");
    assert.deepEqual(world.lock.moves, ["unlock", "lock"]);
    await until(() => proxy.clients + world.lock.links === 0);
  });

  for (const ending of Object.keys(ENDINGS)) {
    Deno.test(`${runtime}: the kernel does not deliver a move that ${ENDINGS[ending]} during an outage`, async () => {
      const script = [Deno.execPath(), "run", "-A", repoPath("tests/system/support/esphome_outage.ts")];
      const report = await run("unshare", ["--map-root-user", "--net", ...script, ending, ...command()]);
      assert.deepEqual(JSON.parse(report), { code: "outcome-unknown", lateWrites: 0, moves: [] });
    });
  }
}

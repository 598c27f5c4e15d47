// The real command line, its real sidecar and each real driver, to the simulated lock behind a stand-in BlueZ.
import { assert } from "../support/assert.ts";
import { until } from "../support/until.ts";
import { createWorld, MAIN, startChild } from "../support/world.ts";
import { isRunning, sidecarPid, startBluez } from "./support/drivers.ts";

for (const driver of ["simpleble", "bluez"]) {
  const setUp = async (stack: AsyncDisposableStack, options: object) => {
    const world = stack.use(await createWorld(options));
    const { bluez, env } = await startBluez(world.radio, stack);
    const childEnv = { ...world.env, ...env, LATCHKEY_SIDECAR: "", LATCHKEY_RADIO: driver };
    // In a process group of its own, as a shell would start it, and away from the clone.
    const start = (...args: string[]) =>
      stack.use(
        startChild([Deno.execPath(), "run", "-A", MAIN, ...args], childEnv, { program: "setsid", cwd: world.folder }),
      );
    const succeed = async (...args: string[]) => {
      const { code, stdout, stderr } = await start(...args).done;
      assert.equal(code, 0, stderr);
      return stdout;
    };
    return { lock: world.lock, locks: world.locks, bluez, env, start, succeed };
  };
  const test = (title: string, options: object, body: (rig: Awaited<ReturnType<typeof setUp>>) => Promise<void>) =>
    Deno.test(`${driver}: ${title}`, async () => {
      await using stack = new AsyncDisposableStack();
      await body(await setUp(stack, options));
    });

  test("setup, unlock, lock and status", { enrol: false }, async ({ lock, bluez, succeed }) => {
    const state = async () => JSON.parse(await succeed("status", "--json")).state;
    await succeed("setup");
    await succeed("unlock");
    assert.equal(await state(), "unlocked");
    await succeed("lock");
    assert.equal(await state(), "locked");
    assert.deepEqual(lock.moves, ["unlock", "lock"]);
    await until(() => lock.links === 0);
    const bySimpleBle = [...bluez.writers].map((writer) => bluez.agents.has(writer));
    assert.deepEqual(bySimpleBle, Array(4).fill(driver === "simpleble"));
  });

  test("a closer lock is never connected to", { locks: [{ rssi: -30 }, { rssi: -80 }] }, async ({ locks, succeed }) => {
    await succeed("unlock", "Back door");
    assert.deepEqual([locks[0].counts.links, locks[1].moves], [0, ["unlock"]]);
  });

  const endings = {
    "Ctrl-C": (pid: number) => Deno.kill(-pid, "SIGINT"),
    "SIGTERM": (pid: number) => Deno.kill(pid, "SIGTERM"),
    "SIGKILL": (pid: number) => Deno.kill(pid, "SIGKILL"),
  };
  for (const [name, end] of Object.entries(endings)) {
    test(`${name} drops the link and ends the sidecar`, { locks: [{ moveMs: 600_000 }] }, async (rig) => {
      const child = rig.start("unlock");
      await until(() => rig.lock.moves.length > 0);
      const sidecar = sidecarPid(rig.env, child.pid);
      end(child.pid);
      assert.notEqual((await child.done).code, 0);
      // Well before the lock would drop an idle link by itself.
      await until(() => rig.lock.links === 0 && !isRunning(sidecar), { timeoutMs: 15_000 });
    });
  }

  test("a sidecar killed mid-move costs no second move", { locks: [{ moveMs: 1500, pullMs: 20 }] }, async (rig) => {
    const child = rig.start("open");
    await until(() => rig.lock.moves.length > 0);
    Deno.kill(sidecarPid(rig.env, child.pid), "SIGKILL");
    const { code, stderr } = await child.done;
    assert.equal(code, 0, stderr);
    assert.deepEqual([rig.lock.moves, rig.lock.counts.links], [["unlock", "pull"], 1]);
  });

  test("the next command takes over the link of one that died with its sidecar", {}, async (rig) => {
    // So that the home knows the address.
    await rig.succeed("status");
    const child = rig.start("watch");
    await until(() => rig.lock.counts.sessions === 2);
    const sidecar = sidecarPid(rig.env, child.pid);
    Deno.kill(child.pid, "SIGSTOP");
    for (const pid of [sidecar, child.pid]) Deno.kill(pid, "SIGKILL");
    await rig.succeed("unlock");
    assert.deepEqual([rig.lock.moves, rig.lock.counts.links], [["unlock"], 2]);
  });

  test("an adapter that is off fails with the cure", {}, async ({ bluez, start }) => {
    bluez.power(false);
    const { code, stderr } = await start("unlock").done;
    assert.notEqual(code, 0);
    assert.match(stderr, /adapter is off[^]*bluetoothctl power on/);
  });
}

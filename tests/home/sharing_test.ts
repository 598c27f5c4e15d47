// One process owns a lock's link. A second home on the same folder stands in for a second process where it can.
import { RadioError } from "../../ble/mod.ts";
import { openHome } from "../../home/mod.ts";
import { SimRadio } from "../../sim/mod.ts";
import { assert } from "../support/assert.ts";
import { until } from "../support/until.ts";
import { createWorld, startChild } from "../support/world.ts";

const exists = (path) => Deno.lstat(path).then(() => true, () => false);

async function hold(home) {
  const door = await home.lock(undefined, { link: "held" });
  await until(async () =>
    door.status.battery.level !== null && await exists(`${home.path}/${door.status.serial}.sock`)
  );
  return door;
}

const secondHome = (world) => openHome({ env: world.env, radio: new SimRadio(world.locks) });

Deno.test("commands at once take turns on the link, and each open pulls once", async () => {
  await using world = await createWorld({ locks: [{ moveMs: 100 }] });
  const children = await Promise.all([["open"], ["open"], ["status"]].map((args) => world.spawn(args)));
  const results = await Promise.all(children.map(({ done }) => done));
  assert.deepEqual(results.map(({ code, stderr }) => [code, stderr]), Array(3).fill([0, ""]));
  assert.deepEqual([world.lock.counts.mostLinks, world.lock.pulls], [1, 2]);
});

Deno.test("while one process holds the link, every call of another goes through it, and is recorded once", async () => {
  await using world = await createWorld();
  await hold(world.home);
  await using other = await secondHome(world);
  const door = await other.lock();
  const progress = [];
  assert.equal((await door.unlock({ by: "guest", onProgress: (stage) => progress.push(stage) })).state, "unlocked");
  assert(progress.includes("accepted"));
  assert.deepEqual([await door.firmware(), await door.settings()], ["2.4.23523", world.lock.settings]);
  world.lock.faults.jam = true;
  await assert.rejects(door.lock(), { name: "LockError", code: "jammed" });
  const taken = (await Array.fromAsync(door.drainLog())).flatMap(({ entries }) => entries);
  assert.deepEqual([taken.length, other.lockLog(world.lock.serial)], [3, taken]);
  const history = world.home.history.list(world.lock.serial).map(({ what, by, outcome }) => [what, by, outcome]);
  assert.deepEqual(history, [["lock", null, "jammed"], ["unlock", "guest", "done"]]);
  assert.equal(world.lock.counts.sessions, 1);
});

Deno.test("a borrower sees the owner's events, and takes over when the owner closes", async () => {
  await using world = await createWorld();
  const owner = await hold(world.home);
  await using other = await secondHome(world);
  const door = await other.lock(undefined, { link: "held" });
  await until(() => door.status.state === "locked");
  world.lock.turnByHand(2);
  await until(() => door.status.state === "unlocked");
  await owner.close();
  assert.equal((await door.lock()).state, "locked");
  assert.deepEqual([world.lock.counts.links, world.lock.counts.mostLinks], [2, 1]);
});

Deno.test("an owner that closes sees a borrower's open through, and hands its waiting move to the next owner", async () => {
  await using world = await createWorld({ locks: [{ moveMs: 200 }] });
  const owner = await hold(world.home);
  await using other = await secondHome(world);
  const door = await other.lock();
  const opening = door.open({ onProgress: () => assert.fail("A broken display stops nothing.") });
  await until(() => world.lock.moves.length === 1);
  const [locking, own] = [door.lock(), owner.pull().catch((error) => error.code)];
  await until(() => owner.pendingMoves === 3);
  await owner.close();
  assert.deepEqual([(await opening).state, (await locking).state, await own], ["unlocked", "locked", "cancelled"]);
  assert.deepEqual(world.lock.moves, ["unlock", "pull", "lock"]);
});

Deno.test("a call straight after one that failed is not cancelled by the link being let go", async () => {
  await using world = await createWorld();
  const door = await world.home.lock();
  world.radio.failure = new RadioError("adapter-off", "It is off.");
  const retried = await door.unlock().catch(() => (world.radio.failure = undefined, door.unlock()));
  assert.equal(retried.state, "unlocked");
});

Deno.test("a borrowed move that is cancelled, expires or loses its process never runs", async () => {
  await using world = await createWorld();
  const owner = await hold(world.home);
  const ended = [];
  (async () => {
    for await (const event of owner.events()) if (event.type === "move") ended.push(event.outcome);
  })();
  world.lock.faults.away = true;
  world.lock.dropLinks();
  await using other = await secondHome(world);
  const door = await other.lock();
  const cancel = new AbortController();
  const onProgress = (stage) => stage === "finding" && cancel.abort();
  await assert.rejects(door.open({ signal: cancel.signal, onProgress }), { code: "cancelled" });
  await assert.rejects(door.open({ timeoutMs: 1000 }), { code: "unreachable" });

  const script = `
    import { openHome } from "${import.meta.resolve("../../mod.ts")}";
    const door = await (await openHome()).lock();
    await door.open({ onProgress: (stage) => stage === "finding" && Deno.kill(Deno.pid, "SIGKILL") });`;
  await using child = startChild(["eval", script], world.env);
  await child.done;
  await until(() => ended.length === 3);
  world.lock.faults.away = false;
  await owner.refresh();
  assert.deepEqual([ended, world.lock.moves], [["cancelled", "unreachable", "cancelled"], []]);
});

Deno.test("an owner that is killed frees the link; a move that it had begun is unknown, and not repeated", async () => {
  await using world = await createWorld({ locks: [{ state: 2, pullMs: 60_000 }] });
  const owner = await world.spawn(["watch"]);
  await until(async () =>
    owner.stdout.includes("battery") && await exists(`${world.home.path}/${world.lock.serial}.sock`)
  );
  const door = await world.home.lock();
  const pulling = assert.rejects(door.pull(), { code: "outcome-unknown" });
  await until(() => world.lock.state === 7);
  owner.kill("SIGKILL");
  await pulling;
  world.lock.turnByHand(2);
  assert.equal((await door.lock()).state, "locked");
  assert.equal(world.lock.pulls, 1);
});

Deno.test("an owner that is frozen gives in-use, and the move does not run when it thaws", async () => {
  await using world = await createWorld();
  const owner = await world.spawn(["watch"]);
  await until(() => owner.stdout.includes("battery"));
  owner.kill("SIGSTOP");
  const door = await world.home.lock();
  await assert.rejects(door.unlock({ timeoutMs: 300 }), { code: "in-use" });
  owner.kill("SIGCONT");
  assert.deepEqual([(await door.refresh()).state, world.lock.moves], ["locked", []]);
});

Deno.test("a home whose path is too long for a socket still lends its link", async () => {
  await using world = await createWorld({ enrol: false });
  const env = { ...world.env, LATCHKEY_HOME: `${world.folder}/${"long".repeat(40)}` };
  await using home = await openHome({ env, radio: world.radio });
  await home.setup();
  await hold(home);
  assert.deepEqual([(await world.cli(["unlock"], { env })).code, world.lock.counts.sessions], [0, 1]);
});

Deno.test("without serials, one enrolled lock is never tried in the search for another", async () => {
  await using world = await createWorld({ locks: [{}, {}], radio: { hideServices: true } });
  for (const name of ["Front door", "Back door"]) assert.equal((await world.cli(["status", name])).code, 0);
  assert.deepEqual(world.locks.map(({ counts }) => counts.links), [1, 1]);
});

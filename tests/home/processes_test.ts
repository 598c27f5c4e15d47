// Processes that crash or stand still, with real signals.
import { once } from "node:events";
import { existsSync } from "node:fs";
import { connect } from "node:net";
import { receive, send } from "../../home/sharing/wire.ts";
import { sleep } from "../../internal/wait.ts";
import { assert } from "../support/assert.ts";
import { until } from "../support/until.ts";
import { createWorld } from "../support/world.ts";
import { crashAfter, DAY_MS, shiftClock } from "./support.ts";

const socketOf = (world) => `${world.home.path}/${world.lock.serial}.sock`;
const moves = ({ home, lock }) => home.history.list(lock.serial).map(({ what, outcome }) => `${what} ${outcome}`);

async function startOwner(world) {
  const owner = await world.spawn(["watch"]);
  await until(() => owner.stdout.includes("battery") && existsSync(socketOf(world)));
  return owner;
}

/** A client that has been greeted, and speaks the protocol by itself. */
async function greeted(world) {
  const socket = connect({ path: socketOf(world), allowHalfOpen: true }).on("error", () => {});
  const answers = receive(socket);
  await answers.next();
  return { socket, next: async () => (await answers.next()).value, [Symbol.dispose]: () => socket.destroy() };
}

Deno.test("a pull whose process is killed is in the history once, as unknown, and not before", async () => {
  await using world = await createWorld({ locks: [{ moveMs: 60_000 }] });
  const child = await world.spawn(["open"]);
  await until(() => world.lock.moves.length > 0);
  assert.deepEqual(moves(world), []);
  child.kill("SIGKILL");
  await child.done;
  assert.deepEqual([moves(world), moves(world)], Array(2).fill(["open outcome-unknown"]));
});

Deno.test("the next owner of a link enters the move that the last one left", async () => {
  await using world = await createWorld({ locks: [{ moveMs: 60_000 }] });
  const child = await world.spawn(["unlock"]);
  await until(() => world.lock.moves.length > 0);
  child.kill("SIGKILL");
  await (await world.home.lock(undefined, { link: "held" })).refresh();
  assert.deepEqual(moves(world), ["unlock outcome-unknown"]);
});

Deno.test("a move that goes another way is unknown after a crash, and has its outcome otherwise", async () => {
  await using world = await createWorld();
  const { serial } = world.lock;
  const end = world.home.history.begin({ serial, what: "lock", by: null });
  await crashAfter(world.env, `home.history.begin({ serial: "${serial}", what: "pull", by: null })`);
  assert.equal(JSON.parse((await world.cli(["log", "--json"])).stdout).length, 1);
  end("done");
  assert.deepEqual(moves(world), ["lock done", "pull outcome-unknown"]);
  assert.ok(![...Deno.readDirSync(world.home.path)].some(({ name }) => name.startsWith("move-")));
});

Deno.test("the state of an owner that is suspended becomes unknown, with the reason, until it is resumed", async () => {
  await using world = await createWorld();
  const owner = await startOwner(world);
  const door = await world.home.lock(undefined, { link: "held" });
  await until(() => door.status.state === "locked");
  const events = door.events();
  owner.kill("SIGSTOP");
  world.lock.turnByHand(2);
  const { value: { problem, status } } = await events.next();
  assert.deepEqual([problem.code, status.state, status.connected], ["in-use", "unknown", false]);
  owner.kill("SIGCONT");
  await until(() => door.status.state === "unlocked");
});

Deno.test("a request or a confirmation that waited for a suspended owner runs no move", async () => {
  await using world = await createWorld();
  const owner = await startOwner(world);
  const request = { method: "open", timeoutMs: 600_000, confirms: true };
  using early = await greeted(world);
  using late = await greeted(world);
  send(late.socket, request);
  assert.deepEqual(await late.next(), { confirm: true });
  owner.kill("SIGSTOP");
  await sleep(300);
  send(early.socket, request);
  send(late.socket, { timeoutMs: 600_000 });
  for (const { socket } of [early, late]) await once(socket.end(), "finish");
  owner.kill("SIGCONT");
  for (const client of [early, late]) {
    let answer;
    do answer = await client.next(); while (answer?.confirm);
    assert.equal(answer?.error.code ?? "cancelled", "cancelled");
  }
  assert.deepEqual([(await (await world.home.lock()).refresh()).state, world.lock.moves], ["locked", []]);
});

Deno.test("a move through an owner whose wall clock is days ahead of the client's still runs", async () => {
  await using world = await createWorld();
  await startOwner(world);
  using _behind = shiftClock(-3 * DAY_MS);
  assert.equal((await (await world.home.lock()).unlock()).state, "unlocked");
});

Deno.test("a client of the first release is still served, and its expired request is not", async () => {
  await using world = await createWorld();
  await world.home.lock(undefined, { link: "held" });
  await until(() => existsSync(socketOf(world)));
  for (const [leftMs, expected] of [[-1, []], [30_000, ["unlock"]]]) {
    using client = await greeted(world);
    send(client.socket, { method: "unlock", timeoutMs: 30_000, endsAt: Date.now() + leftMs });
    while (await client.next().then(({ result, error }) => !result && !error));
    assert.deepEqual(world.lock.moves, expected);
  }
});

Deno.test("the time that a move may wait for a held latch reaches the owner", async () => {
  await using world = await createWorld();
  await startOwner(world);
  await assert.rejects((await world.home.lock()).lock({ latchWaitMs: -1 }), /latchWaitMs must be from 0/);
  assert.deepEqual(moves(world), ["lock invalid"]);
});

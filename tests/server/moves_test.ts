import * as fc from "fast-check";
import { ACTIONS, addToken, revokeToken } from "../../server/mod.ts";
import { assert } from "../support/assert.ts";
import { until } from "../support/until.ts";
import { assertProblem, BACK, bearer, FRONT, startGateway } from "./support.ts";

const keyed = (key, options) => ({ headers: { "idempotency-key": key }, ...options });
/** Lets requests that were just sent reach the lock's queue: no I/O lies on that path. */
const settle = () => new Promise((resolve) => setTimeout(resolve));
const outcomes = (site) => site.history("move").map(({ what, outcome }) => `${what} ${outcome}`);

Deno.test("each move answers with the final status, and only open and pull touch the latch", async () => {
  await using site = await startGateway({ locks: [{ settings: { autoPull: true } }] });
  for (const [move, state, pulls] of [["unlock", "unlocked", 0], ["pull", "unlocked", 1], ["lock", "locked", 1]]) {
    assert.deepEqual([(await (await site.move(move)).json()).state, site.lock.pulls], [state, pulls]);
  }
  assert.equal((await site.move("open")).status, 200);
  assert.equal(site.lock.pulls, 2);
  assert.deepEqual(outcomes(site), ["unlock done", "pull done", "lock done", "open done"]);
  assert.equal(site.history("move")[0].by, "token:owner");
});

Deno.test("a failed move is a problem, by name", async () => {
  await using site = await startGateway();
  await assertProblem(site.move("pull"), 409, "refused");
  site.lock.faults.jam = true;
  await assertProblem(site.move("unlock"), 409, "jammed");
  assert.equal((await site.read(`/api/locks/${FRONT}`)).jammed, true);
  await site.sendAway();
  await assertProblem(site.move("lock", { body: '{"timeoutMs": 100}' }), 503, "unreachable");
});

Deno.test("a move whose end is never heard is outcome-unknown, in a status that clients do not retry", async () => {
  await using site = await startGateway({ locks: [{ state: 2, moveMs: 60_000 }] });
  const pulling = site.move("pull", { body: '{"timeoutMs": 1500}' });
  await until(() => site.lock.pulls === 1);
  await assertProblem(pulling, 409, "outcome-unknown");
  assert.equal(site.lock.pulls, 1);
});

Deno.test("bad requests are refused before anything moves", async () => {
  await using site = await startGateway();
  for (const body of ["open", "null", "7", '{"timeoutMs": "5"}', '{"timeoutMs": 1e9}', '{"timeout": 500}', "[1]"]) {
    await assertProblem(site.move("open", { body }), 400, "bad-request");
  }
  for (const key of ["", "é", "k".repeat(256)]) await assertProblem(site.move("open", keyed(key)), 400, "bad-request");
  await assertProblem(site.move("open", { body: " ".repeat(4097) }), 413, "too-large");
  const endless = new ReadableStream({ pull: (controller) => controller.enqueue(new Uint8Array(1024)) });
  await assertProblem(site.move("open", { body: endless }), 413, "too-large");
  await assertProblem(site.send("POST", `/api/locks/${BACK}/open`), 404, "not-found");
  await assertProblem(site.move("toggle"), 404, "not-found");
  const fetched = await site.get(`/api/locks/${FRONT}/open`);
  assert.equal(fetched.headers.get("allow"), "POST");
  await assertProblem(fetched, 405, "method-not-allowed");
  assert.deepEqual(site.lock.moves, []);
});

Deno.test("no path, query or body makes the gateway fail", async () => {
  await using site = await startGateway();
  const text = fc.oneof(fc.string(), fc.string({ unit: "binary" }), fc.json(), fc.constant("%E0%A4%A"));
  await fc.assert(
    fc.asyncProperty(text, async (junk) => {
      const answers = [
        await site.get(`/api/locks/${junk}`),
        await site.get(`/api/locks/${FRONT}/history?limit=${junk}&before=${junk}`),
        await site.move("lock", { body: junk }),
      ];
      return answers.every(({ status }) => status < 500);
    }),
    { seed: 1 },
  );
});

Deno.test("the same key gives the same answer and no second move: at once, later, and after a restart", async () => {
  await using site = await startGateway();
  const answers = await Promise.all([1, 2, 3].map(() => site.move("open", keyed("a"))));
  await site.move("lock");
  answers.push(await site.move("open", keyed("a")));
  await site.restart();
  answers.push(await site.move("open", keyed("a")));

  assert.deepEqual(answers.map(({ status }) => status), Array(5).fill(200));
  assert.deepEqual(answers.map(({ headers }) => headers.has("idempotent-replayed")), [false, true, true, true, true]);
  assert.equal(new Set(await Promise.all(answers.map((answer) => answer.text()))).size, 1);
  assert.deepEqual(site.lock.moves, ["unlock", "pull", "lock"]);
});

Deno.test("a failure is replayed too", async () => {
  await using site = await startGateway({ locks: [{ faults: { jam: true } }] });
  const first = await assertProblem(site.move("unlock", keyed("a")), 409, "jammed");
  site.lock.faults.jam = false;
  assert.deepEqual(await assertProblem(site.move("unlock", keyed("a")), 409, "jammed"), first);
  assert.deepEqual(site.lock.moves, ["unlock"]);
});

Deno.test("a key belongs to one request and one credential", async () => {
  await using site = await startGateway({ locks: [{}, {}] });
  await site.move("open", keyed("a"));
  await assertProblem(site.move("lock", keyed("a")), 422, "key-reused");
  await assertProblem(site.send("POST", `/api/locks/${BACK}/open`, keyed("a")), 422, "key-reused");
  revokeToken(site.home, "owner");
  const namesake = addToken(site.home, "owner", { actions: ACTIONS });
  assert.equal((await site.move("open", keyed("a", { as: bearer(namesake) }))).status, 200);
  assert.equal(site.lock.pulls, 2);
});

Deno.test("a waiting move is called off when its client hangs up, and its key is free again", async () => {
  await using site = await startGateway();
  const comeBack = await site.sendAway();
  const client = new AbortController();
  const waiting = [
    site.move("unlock", { signal: client.signal }),
    site.move("open", keyed("a", { signal: client.signal })),
  ];
  await settle();
  client.abort();
  const retry = site.move("open", keyed("a"));
  await Promise.all(waiting);
  comeBack();
  assert.equal((await retry).status, 200);
  assert.deepEqual(outcomes(site).sort(), ["open cancelled", "open done", "unlock cancelled"]);
  assert.equal(site.lock.pulls, 1);
});

Deno.test("a waiting move goes on while another client still waits for it", async () => {
  await using site = await startGateway();
  const comeBack = await site.sendAway();
  const client = new AbortController();
  const both = [site.move("open", keyed("a", { signal: client.signal })), site.move("open", keyed("a"))];
  await settle();
  client.abort();
  comeBack();
  assert.equal((await Promise.all(both))[1].status, 200);
  assert.deepEqual(outcomes(site), ["open done"]);
});

Deno.test("a move that the lock has taken is seen through a hang-up", async () => {
  await using site = await startGateway({ locks: [{ moveMs: 300 }] });
  const events = await site.events();
  const client = new AbortController();
  const first = site.move("open", keyed("a", { signal: client.signal }));
  await events.next(({ state }) => state === "unlocking");
  client.abort();
  assert.equal((await site.move("open", keyed("a"))).status, 200);
  await first;
  assert.deepEqual([outcomes(site), site.lock.pulls], [["open done"], 1]);
});

Deno.test("revoking a token calls off its waiting move, and one whose body is still coming", async () => {
  await using site = await startGateway();
  await site.sendAway();
  const { readable, writable } = new TransformStream();
  const moves = [site.move("open"), site.move("open", { body: readable })];
  await settle();
  revokeToken(site.home, "owner");
  await writable.close();
  for (const move of moves) await assertProblem(move, 503, "cancelled");
  assert.deepEqual(site.lock.moves, []);
});

Deno.test("past 16 waiting moves comes a 429, which does not use up its key", async () => {
  await using site = await startGateway();
  const comeBack = await site.sendAway();
  const queue = Array.from({ length: 17 }, () => site.move("lock"));
  await settle();
  const refused = await site.move("unlock", keyed("a"));
  assert.ok(refused.headers.has("retry-after"));
  await assertProblem(refused, 429, "queue-full");
  comeBack();
  await Promise.all(queue);
  assert.equal((await site.move("unlock", keyed("a"))).status, 200);
});

Deno.test("stopping sees a running move through, and calls off the one behind it", async () => {
  await using site = await startGateway({ locks: [{ moveMs: 1000 }] });
  const events = await site.events();
  const [running, waiting] = [site.move("unlock"), site.move("open")];
  await events.next(({ state }) => state === "unlocking");
  const stopped = site.gateway[Symbol.asyncDispose]();
  await assertProblem(waiting, 503, "cancelled");
  await assertProblem(site.move("open"), 503, "unavailable");
  assert.equal((await (await running).json()).state, "unlocked");
  await stopped;
  await until(() => events.ended && site.lock.links === 0);
  assert.deepEqual(site.lock.moves, ["unlock"]);
});

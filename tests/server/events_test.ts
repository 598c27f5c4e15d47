import * as fc from "fast-check";
import * as v from "valibot";
import { Backlog } from "../../server/http/backlog.ts";
import { revokeToken } from "../../server/mod.ts";
import { GatewayEvent } from "../../server/http/schemas.ts";
import { assert } from "../support/assert.ts";
import { until } from "../support/until.ts";
import { assertProblem, bearer, FRONT, readEvents, startGateway } from "./support.ts";

const states = ({ seen }) => seen.filter(({ type }) => type === "state").map(({ state }) => state);
const after = (id) => ({ headers: { "last-event-id": id } });

/** Makes `count` battery events, each of which the reader has seen before the next hundred are made. */
async function flood(site, reader, count) {
  const total = () => reader.seen.filter(({ type }) => type === "battery").length;
  for (let made = total(), end = made + count; made < end;) {
    for (let n = 0; n < 100; n++) site.lock.setBattery(made++ % 50);
    await until(() => total() >= made);
  }
}

Deno.test("a stream begins with a snapshot, and then has each event in order, as the schema says", async () => {
  await using site = await startGateway();
  const events = await site.events();
  await site.move("unlock");
  const move = await events.next(({ type }) => type === "move");
  assert.deepEqual(events.seen[0].locks.map(({ serial, state }) => [serial, state]), [[FRONT, "locked"]]);
  assert.deepEqual(states(events), ["unlocking", "unlocked"]);
  assert.deepEqual([move.serial, move.by, move.outcome, move.status.state], [FRONT, "token:owner", "done", "unlocked"]);
  for (const event of events.seen) v.parse(GatewayEvent, event);
});

Deno.test("a stream resumes from Last-Event-ID, and from a snapshot where it cannot", async () => {
  await using site = await startGateway();
  const first = await site.events();
  const { id } = await first.next(({ type }) => type === "snapshot");
  await first.cancel();
  await site.move("unlock");

  const second = await site.events(after(id));
  await second.next(({ type }) => type === "move");
  assert.deepEqual(second.seen.map(({ type }) => type), ["state", "state", "move"]);
  const third = await site.events(after(second.seen[0].id));
  await third.next(({ type }) => type === "move");
  assert.deepEqual(third.seen, second.seen.slice(1));

  await site.restart();
  for (const stale of [id, "1", "nonsense"]) {
    assert.equal((await (await site.events(after(stale))).next(() => true)).type, "snapshot");
  }
});

Deno.test("an id gives the position after it exactly when nothing since is lost", () => {
  fc.assert(
    fc.property(fc.array(fc.boolean(), { maxLength: 40 }), fc.integer({ min: 1, max: 10 }), (steps, capacity) => {
      const backlog = new Backlog();
      const marks = steps.map((isSnapshot) => {
        if (!isSnapshot) backlog.add({ serial: FRONT }, capacity);
        const bytes = isSnapshot ? backlog.encode({}) : backlog.at(backlog.end - 1).bytes;
        return [/^id: (.*)/.exec(new TextDecoder().decode(bytes))[1], backlog.end];
      });
      assert.ok(backlog.end - backlog.start <= capacity);
      for (const [id, next] of marks) assert.equal(backlog.after(id), next >= backlog.start ? next : undefined);
    }),
    { seed: 1 },
  );
});

Deno.test("a reader that stalls is dropped, and one that keeps up loses nothing", async () => {
  await using site = await startGateway();
  const stalled = await site.get("/api/events");
  const quick = await site.events();
  await flood(site, quick, 1100);
  assert.deepEqual(quick.seen.slice(1).map(({ level }) => level), Array.from({ length: 1100 }, (_, n) => n % 50));
  assert.equal(site.logs.filter(({ message }) => /slow reader/.test(message)).length, 1);

  const dropped = readEvents(stalled);
  await until(() => dropped.ended);
  assert.deepEqual(dropped.seen.map(({ type }) => type), ["snapshot"]);
  assert.equal((await (await site.events(after(dropped.seen[0].id))).next(() => true)).type, "snapshot");
});

Deno.test("revoking ends a quiet stream, and no later event reaches a busy one", async () => {
  await using site = await startGateway();
  const quiet = await site.events({ as: bearer(site.token({ actions: ["read"] })) });
  revokeToken(site.home, "guest 1");
  await until(() => quiet.ended);

  const busy = await site.events({ as: bearer(site.token({ actions: ["read"] })) });
  revokeToken(site.home, "guest 2");
  await site.move("unlock");
  await until(() => busy.ended);
  assert.deepEqual(states(busy), []);
});

Deno.test("streams are limited for each credential and in all, and a closed one frees its place", async () => {
  await using site = await startGateway();
  const [second, third] = [1, 2].map(() => bearer(site.token({ actions: ["read"] })));
  for (let count = 0; count < 200; count++) await site.send("HEAD", "/api/events");
  const open = [];
  for (const as of [bearer(site.owner), second]) {
    for (let count = 0; count < 128; count++) open.push(await site.events({ as }));
    await assertProblem(site.get("/api/events", { as }), 429, "too-many");
  }
  await assertProblem(site.get("/api/events", { as: third }), 429, "too-many");
  await open[0].cancel();
  assert.equal((await site.get("/api/events", { as: third })).status, 200);
});

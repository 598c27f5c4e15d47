import * as fc from "fast-check";
import { assert } from "../support/assert.ts";
import { account, canned } from "./support.ts";

/** Fills the history with runs of entries that share a time, newest first, and gives their ids in that order. */
function fill({ sim, lock }, runs) {
  const times = runs.flatMap((length, index) => Array(length).fill(1_700_000_000_000 - index));
  const entries = times.map((at, index) => ({ id: times.length - index, deviceId: lock.id, event: 32, at }));
  sim.activity.splice(0, Infinity, ...entries);
  return entries.map(({ id }) => id);
}

const idsOf = (entries) => Array.fromAsync(entries, ({ id }) => id);

Deno.test("every entry comes once and in order, wherever ties meet a page's end", async () => {
  await using it = await account();
  const runs = fc.array(fc.oneof(fc.integer({ min: 1, max: 3 }), fc.integer({ min: 1, max: 199 })), { maxLength: 12 });
  await fc.assert(
    fc.asyncProperty(runs, async (runs) => {
      const ids = fill(it, runs);
      assert.deepEqual(await idsOf(it.cloud.activity(it.lock.id)), ids);
    }),
    { seed: 4, numRuns: 30, examples: [[[199, 2]], [[199, 1]], [[1, 199, 199]], [[]]] },
  );
});

Deno.test("more ties than a page holds are reported, after all that can be had", async () => {
  await using it = await account();
  fill(it, [5, 250, 5]);
  const ids = [];
  await assert.rejects(async () => {
    for await (const { id } of it.cloud.activity(it.lock.id)) ids.push(id);
  }, { code: "bad-reply", message: /may be missing/ });
  assert.deepEqual([ids.length, new Set(ids).size, ids.at(-1)], [210, 210, 1]);
});

Deno.test("pages are fetched as the loop goes, within since and before", async () => {
  await using it = await account();
  fill(it, Array(1000).fill(1));
  const [since, before] = [new Date(1_700_000_000_000 - 12), new Date(1_700_000_000_000 - 9)];
  assert.deepEqual(await idsOf(it.cloud.activity(it.lock.id, { since, before })), [990, 989, 988]);
  assert.equal(it.sim.requests.length, 1);
});

Deno.test("a cloud that ignores the cursor does not loop for ever", async () => {
  const page = Array.from({ length: 200 }, (_, id) => ({ id, date: new Date(1e12 - id).toISOString() }));
  await assert.rejects(idsOf(canned(page).activity(1)), { code: "bad-reply", message: /same page/ });
});

Deno.test("dates with no zone are UTC, wherever the machine is", async () => {
  const dates = [
    "2024-03-01T10:00:00",
    "2024-03-01T10:00:00.000",
    "2024-03-01T10:00:00.000456",
    "2024-03-01T11:00:00+01:00",
  ];
  const script = `
    import { TedeeCloud } from "${import.meta.resolve("../../cloud/mod.ts")}";
    const fetch = async () => Response.json({ result: ${JSON.stringify(dates.map((date, id) => ({ id, date })))} });
    const cloud = new TedeeCloud({ personalKey: "key" }, { url: "http://127.0.0.1:1", fetch });
    console.log(new Date(0).getHours(), ...await Array.fromAsync(cloud.activity(1), ({ date }) => date.toJSON()));`;
  const options = { args: ["eval", script], env: { TZ: "Asia/Tokyo", NO_COLOR: "1" }, cwd: import.meta.dirname };
  const { stdout } = await new Deno.Command(Deno.execPath(), options).output();
  assert.equal(new TextDecoder().decode(stdout), `9${" 2024-03-01T10:00:00.000Z".repeat(4)}\n`);
});

Deno.test("both spellings of the user's name are read", async () => {
  const date = "2024-03-01T10:00:00";
  const cloud = canned([{ id: 1, date, username: "A" }, { id: 2, date, userName: "B" }, { id: 3, date }]);
  assert.deepEqual(await Array.fromAsync(cloud.activity(1), ({ username }) => username), ["A", "B", null]);
});

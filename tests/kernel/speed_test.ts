// The figures at the head of docs/performance.md. The counts are asserted. The times are only printed.
import { table } from "../../cli/table.ts";
import { sleep } from "../../internal/wait.ts";
import { assert } from "../support/assert.ts";
import { addSettings, ADVERT_MS, testEach, upToCommand } from "./support/site.ts";

const LOCKS = 10;
/** BlueZ forgets a device after 30 s, unless it was told to keep it. */
const PAUSE_MS = 45_000;
const TARGET_MS = 2000;

testEach(["binary"], "speed", { locks: Array(LOCKS).fill({}) }, async (site) => {
  const { world: { locks }, adapter, stack, succeed } = site;
  const rows = [];

  /** Moves each lock once a round, with the starts spread evenly over the time between two adverts. */
  async function measure(title, { trips, rounds = 1, pauseMs = 0, sameLock = false }) {
    const [samples, count] = [[], rounds * LOCKS];
    for (let index = 0; index < count; index++) {
      const lock = locks[sameLock ? 0 : index % LOCKS];
      if (index % LOCKS === 0) await sleep(pauseMs);
      await sleep((site.untilAdvert() + ADVERT_MS * (index + 0.5) / count) % ADVERT_MS);
      const [started, links, commands] = [performance.now(), adapter.history.length, lock.commands.length];
      adapter.advertsUsed.clear();
      await succeed(lock.state === 6 ? "unlock" : "lock", lock.serial);
      assert.equal(adapter.history.length, links + 1);
      assert.match(lock.commands[commands], /^5[01]/, "The move is the first command.");
      const link = adapter.history.at(-1);
      const requests = upToCommand(link);
      assert.equal(requests.length, trips);
      const adverts = adapter.advertsUsed.get(link.peripheral);
      samples.push({ total: requests.at(-1).at - started, linked: requests.at(-1).at - link.began, adverts, link });
    }
    const sorted = (name) => samples.map((sample) => sample[name]).sort((a, b) => a - b);
    const seconds = (ms) => (ms / 1000).toFixed(2);
    const [totals, middle] = [sorted("total"), count >> 1];
    // An advert that comes just between the start of the scan and `Connect` counts as one more.
    const [adverts, needed] = [sorted("adverts"), trips === 22 ? 3 : 2];
    assert.deepEqual([adverts[0], adverts[middle]], [needed, needed]);
    assert(adverts.at(-1) <= needed + 1, `The links took ${adverts} adverts.`);
    const mean = totals.reduce((sum, ms) => sum + ms) / count;
    rows.push([
      title,
      trips,
      seconds(sorted("linked")[middle]),
      seconds(mean),
      `${seconds(totals[0])} to ${seconds(totals.at(-1))}`,
    ]);
    return { mean, links: samples.map(({ link }) => link) };
  }

  // The first run reads the binary from the host, which takes the host's time.
  await succeed("scan", "--seconds", "0.1");
  await measure("The first ever", { trips: 22 });
  const { mean, links } = await measure("45 s after the last", { trips: 15, rounds: 2, pauseMs: PAUSE_MS });
  await measure("Straight after the last", { trips: 15, sameLock: true });

  const settings = async () =>
    JSON.parse(await succeed("doctor", "--json")).checks.find(({ check }) => check === "connection");
  const before = await settings();
  assert.match(before.detail, /30 to 50 ms.*420 ms/);
  assert.deepEqual([links[0].intervalMs, links[0].supervisionMs], [50, 420]);
  await addSettings(stack, adapter, before.lines);
  const { links: [tuned] } = await measure("With the lines that doctor prints", { trips: 15 });
  assert.deepEqual([tuned.intervalMs, tuned.supervisionMs], [15, 4000]);
  const after = await settings();
  assert.deepEqual([/7.5 to 15 ms.*4000 ms/.test(after.detail), after.lines], [true, undefined]);

  console.log(table(["A command", "Round trips", "Link to move, s", "Start to move, s", "Range"], rows));
  console.log(`Target for a command 45 s after the last: ${TARGET_MS} ms. Measured: ${mean.toFixed(0)} ms.`);
});

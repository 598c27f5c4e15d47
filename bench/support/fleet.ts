// One gateway with a number of locks and 100 event readers, in a process of its own. It prints what that cost.
import { addToken, createGateway } from "../../server/mod.ts";
import { startSite, until } from "./site.ts";

const READERS = 100;
const ROUNDS = 10;
const [UNLOCKED, LOCKED] = [2, 6];

export interface FleetCost {
  readonly upMs: number;
  readonly eventsMs: number;
  readonly heapMb: number;
  readonly residentMb: number;
  readonly lost: number;
}

declare const gc: () => void;

function memory(): Deno.MemoryUsage {
  gc();
  return Deno.memoryUsage();
}

/** Counts the state events of a stream, each of which must have a later id than the last. */
async function count(response: Response, reader: { events: number }): Promise<void> {
  let [rest, lastId] = ["", ""];
  for await (const text of response.body!.pipeThrough(new TextDecoderStream())) {
    const frames = (rest + text).split("\n\n");
    rest = frames.pop()!;
    for (const frame of frames.filter((frame) => frame.includes('"type":"state"'))) {
      const id = frame.slice(0, frame.indexOf("\n"));
      if (id > lastId) reader.events++;
      lastId = id;
    }
  }
}

await using stack = new AsyncDisposableStack();
const { home, locks } = await startSite(stack, Number(Deno.args[0]));
const headers = { Authorization: `Bearer ${addToken(home, "bench", { actions: ["read"] })}` };
const before = memory();

let began = performance.now();
const url = stack.use(await createGateway(home)).listen({ port: 0 });
// The third command of a session is the last of its first readings.
await until(() => locks.every(({ commands }) => commands.length >= 3));
const upMs = performance.now() - began;

const readers = Array.from({ length: READERS }, () => ({ events: 0 }));
for (const reader of readers) count(await fetch(`${url}/api/events`, { headers }), reader).catch(() => {});

began = performance.now();
let missing = () => 0;
for (let round = 1; round <= ROUNDS; round++) {
  missing = () => readers.reduce((sum, { events }) => sum + Math.abs(round * locks.length - events), 0);
  for (const lock of locks) lock.turnByHand(round % 2 ? UNLOCKED : LOCKED);
  if (await until(() => missing() === 0).catch(() => "lost")) break;
}
const eventsMs = (performance.now() - began) / ROUNDS;

const after = memory();
const cost: FleetCost = {
  upMs,
  eventsMs,
  heapMb: (after.heapUsed - before.heapUsed) / 1e6,
  residentMb: after.rss / 1e6,
  lost: missing(),
};
console.log(JSON.stringify(cost));

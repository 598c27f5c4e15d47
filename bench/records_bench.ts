// A session's records, with their frame, counter and replay window, against bare AES-GCM calls.
import process from "node:process";
import { RecordSession } from "../ptls/records.ts";
import { compare, repeat, type Run } from "./support/compare.ts";
import { bareRecords, type Library, random, RUNTIME } from "./support/primitives.ts";
import { chosenProvider } from "./support/providers.ts";

const SIZES = [4, 227];
const BATCH = 1000;

const { name, provider, cipher } = chosenProvider(process.argv);
const key = { aead: await provider.aead(random(16)), iv: random(12) };

function sealing(plaintext: Uint8Array): Run {
  return (watch) => {
    const session = new RecordSession(key, key);
    return repeat(BATCH, () => session.seal(plaintext))(watch);
  };
}

async function opening(plaintext: Uint8Array): Promise<Run> {
  const sender = new RecordSession(key, key);
  const frames: Uint8Array[] = [];
  while (frames.length < BATCH) frames.push(await sender.seal(plaintext));
  return async (watch) => {
    const session = new RecordSession(key, key);
    await repeat(BATCH, (index) => session.open(frames[index]!))(watch);
    if (session.remaining !== sender.remaining) throw new Error("A record did not open.");
  };
}

/** The quickest of the runs, by its best time in 8. */
async function quickest(runs: Record<Library, Run>): Promise<Library> {
  const times: [ms: number, library: Library][] = [];
  for (let round = 0; round < 8; round++) {
    for (const [library, run] of Object.entries(runs) as [Library, Run][]) {
      let began = 0;
      await run({
        start: () => began = performance.now(),
        end: () => times.push([performance.now() - began, library]),
      });
    }
  }
  return times.sort(([a], [b]) => a - b)[0]![1];
}

for (const size of SIZES) {
  const calls = await bareRecords(size);
  for (const [way, subject] of [["seal", sealing(random(size))], ["open", await opening(random(size))]] as const) {
    const bare = {
      WebCrypto: repeat(BATCH, calls.WebCrypto[way]),
      noble: repeat(BATCH, calls.noble[way]),
      "node:crypto": repeat(BATCH, calls["node:crypto"][way]),
    };
    const fastest = await quickest(bare);
    // A session answers with a promise, so the second baseline is the provider's own library, awaited.
    const own = calls[cipher][way];
    const awaited = repeat(BATCH, () => Promise.resolve(own()));
    for (
      const [against, baseline, target] of [[fastest, bare[fastest], { atLeast: 0.85 }], [
        `${cipher}, awaited`,
        awaited,
      ]] as const
    ) {
      await compare({
        name: `${RUNTIME}, ${name}: ${way} ${size} bytes, against ${against}`,
        baseline,
        subject,
        target,
        turns: cipher === "WebCrypto" ? 10 : 100,
        scale: { unit: "k/s", of: (ms) => BATCH / ms },
      });
    }
  }
}

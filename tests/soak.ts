// deno task soak [STEPS] [SEED] [lock|gateway]: a model test at length, with the heap measured on the way.
import * as lock from "./lock/model/model.ts";
import * as gateway from "./server/model/model.ts";

const [steps = 100_000, seed = 1] = Deno.args.slice(0, 2).map(Number);
const { runModel } = { lock, gateway }[Deno.args[2] ?? "lock"];
const MAX_GROWTH_MB = 2;
const heaps = [];

const outcomes = await runModel({
  seed,
  steps,
  onStep(step) {
    if (step % Math.ceil(steps / 10) !== 0) return;
    globalThis.gc();
    heaps.push(Deno.memoryUsage().heapUsed / 2 ** 20);
    console.log(`step ${step}: heap ${heaps.at(-1).toFixed(1)} MB`);
  },
});
console.log(outcomes);
// From the second reading on: the first still has code to compile.
const growth = Math.max(...heaps.slice(1)) - heaps[1];
console.log(`No rule was broken in ${steps} steps. The heap grew by ${growth.toFixed(1)} MB.`);
if (growth > MAX_GROWTH_MB) throw new Error(`The heap grew by over ${MAX_GROWTH_MB} MB.`);

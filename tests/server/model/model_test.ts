import { assert } from "../../support/assert.ts";
import { runModel } from "./model.ts";

for (const seed of [1, 2]) {
  Deno.test(`the door rules hold at the gateway for 1,500 random steps, seed ${seed}`, async () => {
    const runs = await runModel({ seed, steps: 1500 });
    for (const move of ["lock", "unlock", "pull"]) assert(runs[move] > 20, JSON.stringify(runs));
  });
}

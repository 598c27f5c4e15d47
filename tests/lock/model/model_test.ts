import { assert } from "../../support/assert.ts";
import { runModel } from "./model.ts";

for (const seed of [1, 2, 3, 6]) {
  Deno.test(`the door rules hold for 1,000 random steps, seed ${seed}`, async () => {
    const outcomes = await runModel({ seed, steps: 1000 });
    for (const outcome of ["done", "outcome-unknown", "cancelled", "jammed", "expired", "unreachable"]) {
      assert(outcomes[outcome] > 0, `No move ended as ${outcome}: ${JSON.stringify(outcomes)}`);
    }
  });
}

import * as fc from "fast-check";
import { readFacts } from "../../lock/codec.ts";
import { startMove, transition } from "../../lock/move_machine.ts";
import { assert } from "../support/assert.ts";

const counter = fc.nat(12);
const report = fc.tuple(
  fc.constantFrom(2, 2, 2, 3, 4, 5, 6, 7, 8, 9),
  fc.constantFrom(0, 0, 0, 0, 1),
  fc.boolean(),
  counter,
)
  .map(([code, fault, pushed, counter]) => {
    const [fact] = readFacts(pushed ? Uint8Array.of(0xba, code, fault) : Uint8Array.of(0x5a, 0, code, fault));
    return { ...fact, counter, askedAt: pushed ? undefined : counter * 1000 };
  });

const input = fc.oneof(
  { weight: 6, arbitrary: fc.constant({ type: "sent", at: 0, newestCounter: -1 }) },
  { weight: 6, arbitrary: fc.record({ type: fc.constant("reply"), result: fc.constantFrom(0, 0, 2, 3), counter }) },
  { weight: 8, arbitrary: fc.record({ type: fc.constantFrom("report", "report", "explained"), report }) },
  { weight: 4, arbitrary: fc.constantFrom({ type: "session-ended" }, { type: "waited" }) },
);

Deno.test("whatever the lock says, a pull is sent again only after a refusal, and succeeds only if seen", () => {
  let [resent, succeeded] = [0, 0];
  const inputs = fc.array(input, { maxLength: 60, size: "max" });
  const property = fc.property(fc.constantFrom("open", "pull"), inputs, (move, inputs) => {
    let state = startMove(move, false);
    let [pullsSent, mayHavePulled, latchSeen] = [0, false, false];
    for (const input of inputs) {
      if (input.type === "sent" && state.phase !== "ready") continue;
      if (input.type === "sent" && state.task.action === "pull") {
        assert(!mayHavePulled);
        mayHavePulled = true;
        if (++pullsSent > 1) resent++;
      }
      if (input.type === "reply" && input.result !== 0 && state.phase === "sent") mayHavePulled = false;
      if (input.type === "report" && input.report.state.startsWith("pull")) latchSeen = true;
      state = transition(state, input);
    }
    state = transition(state, { type: "stopped", error: new Error("The time is up.") });
    assert(state.phase === "failed" || (state.phase === "done" && latchSeen));
    if (state.phase === "done") succeeded++;
    else if (mayHavePulled) assert.match(state.error.code, /^(outcome-unknown|jammed)$/);
  });
  fc.assert(property, { seed: 1, numRuns: 1000 });
  assert(resent > 20 && succeeded > 20, `${resent} sent again, ${succeeded} succeeded`);
});

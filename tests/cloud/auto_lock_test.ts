// Auto-lock sets in between the unlock and the pull of an `open`.
import { assert } from "../support/assert.ts";
import { account, envelope, fakeClock, replies } from "./support.ts";

const PULLS = /^POST.*pull/;

function moveTest(name, lock, body) {
  Deno.test(name, async () => {
    using clock = fakeClock();
    await using it = await account({ moveMs: 1000, ...lock });
    await body({ ...it, clock, move: (name) => it.run(clock, it.cloud.locks[name](it.lock.id)) });
  });
}

for (const [state, moves] of [[6, ["unlock", "lock", "unlock", "pull"]], [2, ["lock", "unlock", "pull"]]]) {
  moveTest(`open from ${state} unlocks again when auto-lock makes the pull busy`, {
    state,
    faults: { autoLockBeforePull: 1 },
  }, async (it) => {
    assert.equal((await it.move("open")).state, 2);
    assert.deepEqual(it.lock.moves, moves);
  });
}

for (const [refuser, reply] of [["lock", undefined], ["cloud", { status: 409 }]]) {
  moveTest(`open unlocks again when the ${refuser} refuses the pull of a door that has locked`, {}, async (it) => {
    let pulls = 0;
    it.sim.faults.intercept = ({ path }) => {
      if (!path.endsWith("/pull") || ++pulls > 1) return;
      it.lock.turnByHand(6);
      return reply;
    };
    await it.move("open");
    assert.deepEqual([it.sent(PULLS).length, it.lock.pulls], [2, 1]);
  });
}

moveTest(
  "open gives up at the third auto-lock, and names the cure",
  { faults: { autoLockBeforePull: 9 } },
  async (it) => {
    await assert.rejects(it.move("open"), { code: "refused", message: /was unlocked.*locked again.*auto-lock delay/ });
    assert.deepEqual([it.sent(PULLS).length, it.lock.pulls], [3, 0]);
  },
);

moveTest("a plain pull never unlocks", { state: 2, faults: { autoLockBeforePull: 1 } }, async (it) => {
  await assert.rejects(it.move("pull"), { code: "refused", message: /locked again/ });
  assert.deepEqual(it.lock.moves, ["lock"]);
});

moveTest("a pull with no answer is not repeated, although the door has locked", {
  faults: { autoLockBeforePull: 1 },
}, async (it) => {
  it.sim.faults.intercept = ({ path }) => void (path.endsWith("/pull") && (it.sim.faults.loseMoveReplies = 1));
  await assert.rejects(it.move("open"), { code: "outcome-unknown" });
  assert.equal(it.sent(PULLS).length, 1);
});

moveTest("a pull that was seen to run is not repeated, whatever its result", { state: 2 }, async (it) => {
  const pending = Array(4).fill(envelope({ status: "PENDING" }));
  const answer = replies(/GET.*operation/, ...pending, envelope({ status: "COMPLETED", result: 2 }));
  it.lock.operate = () => (it.lock.state = 8, 0);
  let polls = 0;
  it.sim.faults.intercept = (request) => {
    if (request.path.startsWith("/my/device/operation") && ++polls === 5) it.lock.state = 6;
    return answer(request);
  };
  await assert.rejects(it.move("open"), { code: "refused", message: /result 2/ });
  assert.equal(it.sent(/^POST/).length, 1);
});

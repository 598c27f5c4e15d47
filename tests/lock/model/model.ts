// Random commands against random faults, on a fake clock. One seed always gives one run.
import { RadioError } from "../../../ble/mod.ts";
import { createRig } from "../rig.ts";
import { createDrills } from "./drills.ts";
import { Referee } from "./referee.ts";

const ROUND_TRIP_MS = 30;

/** Marsaglia's xorshift32. */
export function seeded(seed) {
  let state = Math.imul(seed, 0x9e3779b1) || 1;
  return () => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return (state >>> 0) / 2 ** 32;
  };
}

/** Gives how the moves ended, by count. Throws at the first broken rule, with the steps before it. */
export async function runModel({ seed, steps, onStep }) {
  const random = seeded(seed);
  const upTo = (most) => 1 + Math.floor(random() * most);
  const pick = (choices) => choices[upTo(choices.length) - 1];
  const systemRandom = Math.random;
  using cleanup = new DisposableStack();
  cleanup.defer(() => Math.random = systemRandom);
  Math.random = random;

  const referee = new Referee(ROUND_TRIP_MS / 2, () => rig.trueNow());
  const recent = [];
  const note = (line) => recent.push(`${rig.trueNow() % 1e7} ${line}`) > 60 && recent.shift();
  const log = { isBroken: false };
  await using rig = createRig({
    link: seed % 2 ? "held" : "on-demand",
    provider: referee.provider({ isLock: false }),
    lock: { provider: referee.provider({ isLock: true }) },
    others: [{ faults: { away: true } }],
    radio: { roundTripMs: ROUND_TRIP_MS, advertMs: 250, hideServices: seed % 3 === 0 },
    trace(line) {
      note(line);
      if (log.isBroken) throw new Error("The log cannot be written.");
    },
  });
  const { sim, door, locks: [impostor] } = rig;
  referee.watch(sim, impostor);
  const outcomes = {};
  const running = new Map();

  function command(move = pick(["lock", "unlock", "open", "pull"]), { calm = false, withinMs } = {}) {
    const timeoutMs = calm || random() < 0.7 ? withinMs : upTo(8000);
    const cancel = new AbortController();
    const call = referee.begin(move, timeoutMs ?? 30_000, move === "lock" && !timeoutMs ? 60_000 : 0);
    if (!calm && random() < 0.15) setTimeout(() => (referee.cancel(call), cancel.abort()), upTo(6000));
    note(`${move}, within ${timeoutMs ?? "the default"}`);
    const end = (status, error) => (referee.end(call, status, error), referee.checkFailure(call));
    const ended = door[move]({ timeoutMs, signal: cancel.signal })
      .then(end, (error) => end(null, error))
      .then(() => {
        note(`${move}: ${call.code}`);
        outcomes[call.code] = (outcomes[call.code] ?? 0) + 1;
        running.delete(ended);
        return call.code;
      });
    running.set(ended, { call, cancel });
    return ended;
  }

  /** Every client goes away now, and the process learns of it a little later. */
  function hangUp({ heardAfterMs }) {
    for (const { call, cancel } of running.values()) {
      referee.cancel(call);
      setTimeout(() => cancel.abort(), heardAfterMs);
    }
  }

  function mend() {
    [sim.faults, impostor.faults, rig.radio.failure, rig.cloud.state] = [{}, { away: true }, undefined, "up"];
    log.isBroken = false;
  }

  const disturb = (act) => () => (referee.disturbedAt = rig.trueNow(), act());
  const fault = (name, value = () => true) => () => sim.faults[name] = value();
  const FAULTS = {
    dropAtFrame: fault("dropAtFrame", () => upTo(16)),
    loseFrame: fault("loseFrame", () => upTo(16)),
    loseReplies: fault("loseReplies", () => upTo(3)),
    loseEvents: fault("loseEvents", () => upTo(8)),
    loseAnswers: () => Object.assign(sim.faults, { loseReplies: 1, loseEvents: 3 }),
    busy: fault("busy", () => upTo(4)),
    copies: fault("copies", () => upTo(8)),
    startMs: fault("startMs", () => upTo(2000)),
    connectMs: fault("connectMs", () => upTo(20_000)),
    flapMs: fault("flapMs", () => upTo(5000)),
    refuseHellos: fault("refuseHellos", () => upTo(5)),
    ...Object.fromEntries(
      ["swapFrames", "forgeCleartext", "jam", "motorTimeout", "away", "clockLost", "factoryReset", "noPermission"]
        .map((name) => [name, fault(name)]),
    ),
    impostor: () => impostor.faults = {},
    cloud: () => rig.cloud.state = pick(["down", "hanging"]),
    radio: () => rig.radio.failure = new RadioError(pick(["crashed", "adapter-off"]), "The radio failed."),
    autoPull: () => sim.settings = { ...sim.settings, autoPull: !sim.settings.autoPull },
    drop: () => sim.dropLinks(),
    alert: () => sim.alert(upTo(7) - 1),
    restart: disturb(() => sim.restart()),
    hand: disturb(() => sim.turnByHand(pick([2, 3, 6]))),
    holdMs: fault("holdMs", () => pick([5000, 15_000, 60_000])),
    anotherPulls: () => referee.byAnother(() => sim.operate(Uint8Array.of(0x52))),
    autoLock: () => sim.autoLock(),
    autoLockBeforePull: fault("autoLockBeforePull", () => upTo(4)),
    oldJam: () => [sim.status, sim.faults.keepJamFlag] = [1, true],
    door: () => sim.setDoor(pick([2, 3])),
    log: () => log.isBroken = true,
    stepClock: () => rig.stepClock(pick([-1, 1]) * pick([5000, 3_600_000, 12 * 86_400_000])),
    // The fake clock stops the air too, where a real frame would arrive meanwhile. So nothing may be in the air.
    sleep: () => (sim.dropLinks(), rig.jump(pick([3000, 20_000, 3_600_000]))),
    stall: () => (sim.dropLinks(), hangUp({ heardAfterMs: upTo(100) }), rig.stall(pick([700, 4000, 60_000]))),
  };

  const drills = createDrills({ rig, referee, command, hangUp, log, pick, upTo });
  let drillsRun = 0;

  /** Mends everything, waits until the longest hold is over, and runs the next drill in turn. */
  async function drill() {
    mend();
    await rig.run(Promise.all([...running.keys(), rig.credentials.renew()]));
    await rig.pass(70_000);
    const [complaint, run] = drills[drillsRun++ % drills.length];
    note(`drill: ${complaint}`);
    if (!await run()) referee.broken.push(complaint);
    mend();
  }

  for (let step = 1; step <= steps; step++) {
    const draw = random();
    if (draw < 0.4) command();
    else if (draw < 0.8) {
      const name = pick(Object.keys(FAULTS));
      note(`fault ${name}: ${JSON.stringify(FAULTS[name]())}`);
    } else if (draw < 0.98) mend();
    else await drill();
    await rig.pass(upTo(pick([50, 1000, 5000, 15_000])));
    referee.afterStep(door.status);
    if (referee.broken.length > 0) {
      throw new Error(`Seed ${seed}, step ${step}: ${referee.broken.join("; ")}\n${recent.join("\n")}`);
    }
    onStep?.(step);
  }
  return outcomes;
}

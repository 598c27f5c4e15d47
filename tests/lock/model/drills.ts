// The referee says what must never happen. A drill says what must: it sets one fault on a lock that is otherwise well,
// and requires the client to get through it. Each gives true if it did, and its name is the complaint if it did not.

const [UNLOCKED, LOCKED, OPEN, CLOSED] = [2, 6, 2, 3];
const HOUR_MS = 3_600_000;

export function createDrills({ rig, referee, command, hangUp, log, pick, upTo }) {
  const { sim, door } = rig;
  const succeeds = async (move, options) => await rig.run(command(move, { calm: true, ...options })) === "done";
  const turn = (state) => (sim.turnByHand(state), rig.pass(100));
  const pullsOnce = async (options) => {
    const before = sim.pulls;
    return await succeeds("open", options) && sim.pulls === before + 1;
  };
  /** Runs `drill` while the link is held, whatever the link policy. */
  const watching = async (drill) => {
    const stop = new AbortController();
    (async () => {
      for await (const _ of door.events(stop));
    })();
    await rig.run(door.refresh());
    return await drill().finally(() => stop.abort());
  };

  return Object.entries({
    // With a valid certificate, a move must succeed whatever the cloud and the log do.
    "no recovery": () => {
      rig.cloud.state = pick(["down", "hanging"]);
      log.isBroken = true;
      return succeeds(pick(["lock", "open"]));
    },
    "a held latch left the door unlocked": async () => {
      await turn(UNLOCKED);
      sim.faults.holdMs = pick([15_000, 60_000]);
      referee.byAnother(() => sim.operate(Uint8Array.of(0x52)));
      return await succeeds("lock");
    },
    "open waited for a held latch": async () => {
      sim.faults.holdMs = 60_000;
      const began = performance.now();
      return await pullsOnce() && performance.now() - began < 15_000;
    },
    "auto-lock stopped open": () => {
      sim.faults.autoLockBeforePull = upTo(2);
      return pullsOnce();
    },
    "auto-lock stopped open on an unlocked door": () =>
      watching(async () => {
        await turn(UNLOCKED);
        setTimeout(() => sim.autoLock(), 50);
        return await pullsOnce();
      }),
    "an old jam flag stopped open": async () => {
      await turn(UNLOCKED);
      [sim.status, sim.faults.keepJamFlag, sim.faults.startMs] = [1, true, 500];
      setTimeout(() => sim.setDoor(OPEN), 50);
      return await pullsOnce();
    },
    "a lost record was not made up for": () =>
      watching(async () => {
        sim.setDoor(CLOSED);
        await rig.pass(100);
        sim.faults.loseEvents = 2;
        sim.setDoor(OPEN);
        sim.setBattery(sim.battery === 50 ? 60 : 50);
        await rig.pass(20_000);
        return door.status.door === "open" && door.status.battery.level === sim.battery;
      }),
    "a door that cannot be read was still shown": () =>
      watching(async () => {
        sim.setDoor(CLOSED);
        await rig.pass(100);
        Object.assign(sim.faults, { loseEvents: 1, ignoreDoorCommand: true });
        sim.setDoor(OPEN);
        await rig.pass(22_000);
        return door.status.door === null;
      }),
    "a lock that had lost its time stayed away": () =>
      watching(async () => {
        rig.cloud.state = pick(["down", "hanging"]);
        sim.faults.clockLost = true;
        sim.dropLinks();
        await rig.pass(120_000 + upTo(60_000));
        rig.cloud.state = "up";
        await rig.pass(25_000);
        return door.status.connected;
      }),
    // The lock takes the command and is slow to start. Its reply is lost, so the client sends it again.
    "a move ended before its motor started": () =>
      watching(async () => {
        await turn(LOCKED);
        sim.faults.startMs = 2500;
        setTimeout(() => sim.dropLinks(), 20);
        return !await succeeds("unlock", { withinMs: 1500 });
      }),
    "a step of the clock stopped a move": () => {
      setTimeout(() => rig.stepClock(HOUR_MS), 10);
      setTimeout(() => rig.stepClock(-HOUR_MS), 5000);
      return succeeds("open");
    },
    // In the next two, the link is up and the command is about to leave. The referee sees it if it does.
    "a move outlived a sleep": () =>
      watching(async () => {
        await turn(LOCKED);
        const opening = succeeds("open");
        rig.jump(40_000);
        rig.stepClock(pick([0, -40_000]));
        return !await opening;
      }),
    "a move outlived its client": () =>
      watching(async () => {
        await turn(LOCKED);
        const opening = succeeds("open");
        hangUp({ heardAfterMs: 50 });
        rig.stall(4000);
        return !await opening;
      }),
  });
}

// Random clients on all three ways in, against faults of the lock, the disk, the clock and the process itself.
import { seeded } from "../../lock/model/model.ts";
import { createGatewayRig, ROUND_TRIP_MS } from "../rig.ts";
import { createClients } from "./clients.ts";
import { createDrills } from "./drills.ts";
import { createNetwork } from "./network.ts";
import { directionOf, WishReferee } from "./referee.ts";

/** A person who presses again any sooner after a failure is taken for a retry, as the manual says. */
const PAUSE_MS = 14_000;
/** By then no retry is due of anything before. */
const CALM_MS = 80_000;
const BRIDGE_COMMANDS = ["lock", "lock", "pull", "unlock?mode=0", "unlock?mode=3", "unlock?mode=4", "unlock?mode=4"];

/** Gives how often the motor ran, by move. Throws at the first broken rule, with the steps before it. */
export async function runModel({ seed, steps, onStep }) {
  const random = seeded(seed);
  const upTo = (most) => 1 + Math.floor(random() * most);
  const pick = (choices) => choices[upTo(choices.length) - 1];
  const systemRandom = Math.random;
  using cleanup = new DisposableStack();
  cleanup.defer(() => Math.random = systemRandom);
  Math.random = random;

  const recent = [];
  let lastFrameAt = -Infinity;
  const referee = new WishReferee(ROUND_TRIP_MS / 2, () => rig.trueNow());
  const log = (line) => recent.push(`${rig.trueNow() % 1e7} ${line}`) > 60 && recent.shift();
  await using rig = await createGatewayRig({
    locks: [{ moveMs: 800, provider: referee.provider({ isLock: true }) }, { moveMs: 10 }],
    mqttVersion: seed % 2 ? 5 : 4,
    lockOptions: { trace: () => lastFrameAt = performance.now() },
    wrapLock: (lock) => lock.status.serial.endsWith("1") ? referee.wrap(lock) : lock,
  });
  const { sim } = rig;
  referee.watch(sim);
  referee.broken.push = (rule) => {
    const running = [...referee.running].map(({ by, move, endsAt }) => `${by} ${move} until ${endsAt % 1e7}`);
    log(`BROKEN, with ${running.join(", ") || "no move running"}`);
    return Array.prototype.push.call(referee.broken, rule);
  };
  const net = createNetwork({ rig, upTo });
  const clients = createClients({ rig, referee, net, random, pick, upTo, log });
  const hubs = ["one", "two"].map((name) => ({ name, token: rig.bridgeToken(name), mayOpen: true }));
  const guest = { name: "guest", token: rig.bridgeToken("guest", ["unlock"]), mayOpen: false };
  const phones = ["phone", "script"].map((name) => ({ name, token: rig.token(name) }));
  const busy = new Map();

  /** Starts a wish, unless its client has one in that direction. */
  function press(name, command, run, pauseMs = 0) {
    const slot = `${name} ${directionOf(command)}`;
    if (busy.has(slot)) return;
    const pause = () => net.at(rig.trueNow() + pauseMs).due;
    busy.set(slot, run(command).then(pause).then(() => busy.delete(slot)));
  }
  const viaBridge = (hub, command) => press(hub.name, command, (command) => clients.bridge(hub, command), PAUSE_MS);
  const viaHttp = (phone) =>
    press(phone.name, pick(["lock", "unlock", "open", "pull"]), (move) => clients.http(phone, move));
  const WISHES = [
    () => viaBridge(pick(hubs), pick(BRIDGE_COMMANDS)),
    () => viaBridge(pick(hubs), pick(BRIDGE_COMMANDS)),
    () => viaBridge(guest, pick(["unlock?mode=2", "unlock?mode=4", "pull"])),
    () => viaHttp(pick(phones)),
    () => viaHttp(pick(phones)),
    () => press("mqtt", pick(["lock", "unlock", "open"]), clients.mqtt),
  ];

  async function restart(how) {
    // The gateway needs this long to notice a step of the clock, without which the next run misjudges every age.
    if (rig.trueNow() - rig.steppedAt < 2100) await rig.pass(2100);
    net.isUp = false;
    const stopped = how();
    if (how !== rig.stop) net.cut();
    await stopped;
    await rig.pass(upTo(2000));
    await rig.start();
    net.isUp = true;
  }
  const whenIdle = (act) => () => referee.running.size === 0 && !busy.has("guest unlock") && act();
  const fault = (name, value) => () => sim.faults[name] = value();
  const FAULTS = {
    away: () => rig.sendAway(),
    stillAway: () => rig.sendAway(),
    drop: () => sim.dropLinks(),
    loseAnswers: () => Object.assign(sim.faults, { loseReplies: 1, loseEvents: 3 }),
    busy: fault("busy", () => upTo(6)),
    holdMs: fault("holdMs", () => upTo(15_000)),
    autoLock: () => referee.running.size === 0 && sim.autoLock(),
    hand: whenIdle(() => (referee.lockedOnPurposeAt = rig.trueNow(), sim.turnByHand(pick([2, 6])))),
    autoPull: whenIdle(() => sim.settings = { ...sim.settings, autoPull: !sim.settings.autoPull }),
    disk: () => rig.disk = pick(["full", "read-only", "busy"]),
    clock: () => rig.stepClock(pick([1, -1]) * pick([20_000, 200_000, 3_600_000, 12 * 86_400_000])),
    replay: clients.replay,
    bridgeRestarts: clients.restartBridge,
    brokerRestarts: () => rig.broker.cutClients(),
    stall() {
      // The simulated radio stands still with the process, so a frame on its way would seem to be late.
      if (performance.now() - lastFrameAt <= 2 * ROUND_TRIP_MS) return;
      net.stall(pick([700, 4000, 4000, 15_000]));
      phones.forEach(viaHttp);
    },
    restart: () => restart(rig.stop),
    crash: () => restart(rig.crash),
    powerCut: () =>
      restart(async () => {
        net.powerCutAt = rig.trueNow() + 1;
        await rig.crash({ powerCut: true });
        await rig.pass(30_000);
      }),
  };

  function mend() {
    [sim.faults, rig.disk] = [{}, null];
    rig.stepClock(rig.trueNow() - Date.now());
  }

  function checkShownState() {
    const { retained } = rig.broker;
    const isOnline = retained.get("latchkey/gateways/hall/availability") === "online";
    if (isOnline) referee.afterStep({ state: retained.get(rig.topic("state"))?.toLowerCase(), connected: true });
  }

  const drills = Object.entries(createDrills({ rig, referee, hubs, guest, restart, checkShownState, random, pick }));
  async function drill([name, run]) {
    mend();
    await rig.run(Promise.all(busy.values()));
    await rig.pass(CALM_MS);
    log(`drill: ${name}`);
    await run();
    await rig.pass(15_000);
    mend();
  }

  const runs = {};
  for (let step = 1; step <= steps; step++) {
    const draw = random();
    if (step <= drills.length) await drill(drills[step - 1]);
    else if (draw < 0.5) pick(WISHES)();
    else if (draw < 0.82) {
      const name = pick(Object.keys(FAULTS));
      log(`fault ${name}`);
      await FAULTS[name]();
    } else if (draw < 0.995) mend();
    else await drill(pick(drills));
    await rig.pass(upTo(pick([50, 1000, 3000, 8000])));

    checkShownState();
    if (referee.broken.length > 0) {
      throw new Error(`Seed ${seed}, step ${step}: ${referee.broken.join("; ")}\n${recent.join("\n")}`);
    }
    for (const move of sim.moves.splice(0)) runs[move] = (runs[move] ?? 0) + 1;
    onStep?.(step);
  }
  mend();
  await rig.run(Promise.all(busy.values()));
  return runs;
}

// `latchkey unlock` as a new process, through a sidecar process, to the moment that the move reaches the lock.
import { openHome } from "../home/mod.ts";
import { sleep } from "../internal/wait.ts";
import { SimRadio } from "../sim/mod.ts";
import { serveRadio } from "../tests/support/sidecar_relay.ts";
import { run, startBluez } from "../tests/system/support/drivers.ts";
import { compare, type Run } from "./support/compare.ts";
import { buildBinary, closeAfterBenches, FROM_SOURCE, startSite, tap } from "./support/site.ts";

const ROUND_TRIP_MS = 30;
const ADVERT_MS = 100;
const LOCKED = 6;

const stack = new AsyncDisposableStack();
const { locks, env, folder } = await startSite(stack);
const lock = locks[0]!;
const wire = tap(lock);

const BINARY = await buildBinary(folder);
await Deno.writeTextFile(`${folder}/empty.ts`, "");

async function relay(roundTripMs: number): Promise<Record<string, string>> {
  const { program } = stack.use(await serveRadio(() => new SimRadio(locks, { advertMs: ADVERT_MS, roundTripMs })));
  return { LATCHKEY_SIDECAR: program };
}

// The stand-in BlueZ is deaf for the first 100 ms of a scan, which here is the advert interval.
const bus = (await startBluez(stack.use(new SimRadio(locks, { advertMs: 1 })), stack)).env;
const SIDECARS = {
  relay: await relay(0),
  BlueZ: { ...bus, LATCHKEY_SIDECAR: "", LATCHKEY_RADIO: "bluez" },
  SimpleBLE: { ...bus, LATCHKEY_SIDECAR: "", LATCHKEY_RADIO: "simpleble" },
};

function unlock(from: "link" | "start", command: readonly string[], sidecar: object, answerMs = ROUND_TRIP_MS): Run {
  const [program, ...args] = command;
  return async (watch) => {
    lock.state = LOCKED;
    Object.assign(wire, { answerMs, onLink: from === "link" ? watch.start : undefined, onUnlock: watch.end });
    if (from === "start") watch.start();
    await run(program!, [...args, "unlock"], { env: { ...env, ...sidecar }, cwd: folder });
  };
}

/** The same from a program that has been running, with its sidecar, as a gateway has. Each turn makes a new link. */
async function unlockHere(sidecar: object, answerMs = ROUND_TRIP_MS): Promise<Run> {
  const home = stack.use(await openHome({ env: { ...env, ...sidecar } }));
  return async (watch) => {
    lock.state = LOCKED;
    Object.assign(wire, { answerMs, onLink: watch.start, onUnlock: watch.end });
    await using door = await home.lock();
    await door.unlock();
  };
}

/** The waits that no client can avoid, on the same timers as the simulated lock's. */
function waits(delays: readonly number[], first?: () => Promise<unknown>): Run {
  return async (watch) => {
    watch.start();
    await first?.();
    for (const ms of delays) await sleep(ms);
    watch.end();
  };
}

const THREE_TRIPS = Array(3).fill(ROUND_TRIP_MS);
const emptyRun = () => run(Deno.execPath(), ["run", "-A", "empty.ts"], { cwd: folder });

for (const [name, sidecar] of Object.entries(SIDECARS)) {
  const subjects = {
    "running program": await unlockHere(sidecar),
    "new command": unlock("link", FROM_SOURCE, sidecar),
  };
  for (const [client, subject] of Object.entries(subjects)) {
    const baseline = waits(THREE_TRIPS);
    await compare({ name: `Link to move, ${client}, ${name}`, baseline, subject, target: { atMost: 1.2 }, turns: 10 });
  }
}

// Each write now takes half a round trip to arrive and half to be acknowledged. Hello, challenge and the proof's two
// pieces make four round trips, and the move's own way is another half.
await compare({
  name: "Link to move, running program, relay, acknowledged writes, against 4.5 round trips",
  baseline: waits(Array(9).fill(ROUND_TRIP_MS / 2)),
  subject: await unlockHere(await relay(ROUND_TRIP_MS), 0),
  turns: 10,
});

for (
  const [name, command, sidecar] of [
    ["binary, BlueZ", BINARY, SIDECARS.BlueZ],
    ["Deno, relay", FROM_SOURCE, SIDECARS.relay],
    ["Deno, BlueZ", FROM_SOURCE, SIDECARS.BlueZ],
    ["Deno, SimpleBLE", FROM_SOURCE, SIDECARS.SimpleBLE],
  ] as const
) {
  await compare({
    name: `Start to move, ${name}`,
    baseline: waits([ADVERT_MS, ...THREE_TRIPS], emptyRun),
    subject: unlock("start", command, sidecar),
    target: { atMost: 1.5 },
    turns: 10,
  });
}

closeAfterBenches(stack);

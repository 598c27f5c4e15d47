// Telling our lock from other devices, and what the radio keeps of it between links.
import { RadioError } from "../../ble/mod.ts";
import { sleep } from "../../internal/wait.ts";
import { assert } from "../support/assert.ts";
import { createRig } from "./rig.ts";

const STRANGER = { serial: "24310217-009999", rssi: -30 };

/** Gives the rig's radio `keep`, `redial` and `forget`. A redial takes `redialMs`. */
function withCache({ radio }, redialMs = 0) {
  const cache = { kept: new Set(), redials: 0 };
  const connect = radio.connect.bind(radio);
  const keepable = (link) => Object.assign(link, { keep: () => Promise.resolve(void cache.kept.add(link.address)) });
  radio.connect = async (address, options) => keepable(await connect(address, options));
  radio.forget = (address) => Promise.resolve(void cache.kept.delete(address));
  radio.redial = async (address, options) => {
    if (!cache.kept.has(address)) throw new RadioError("not-found", "Not kept.");
    cache.redials++;
    await sleep(redialMs, options.signal);
    return keepable(await connect(address, options));
  };
  return cache;
}

const refusals = [["connect", "unsupported"], ["subscribe", "unsupported"], ["subscribe", "denied"], [
  "subscribe",
  "failed",
]];
for (const [step, code] of refusals) {
  Deno.test(`a namesake whose ${step} fails with ${code} is passed over`, async () => {
    await using rig = createRig({ others: [STRANGER], radio: { hideServices: true } });
    const connect = rig.radio.connect.bind(rig.radio);
    let refused = 0;
    const refuse = () => (refused++, Promise.reject(new RadioError(code, "Not a lock.")));
    rig.radio.connect = async (address, options) => {
      if (address === rig.sim.address) return await connect(address, options);
      return step === "connect"
        ? await refuse()
        : Object.assign(await connect(address, options), { subscribe: refuse });
    };
    assert.equal((await rig.run(rig.door.unlock({ timeoutMs: 6000 }))).state, "unlocked");
    assert.deepEqual([refused > 0, rig.locks[0].links], [true, 0]);
  });
}

Deno.test("only a lock that proved itself is kept, and its old address is forgotten", async () => {
  await using rig = createRig({ others: [STRANGER], radio: { hideServices: true } });
  const cache = withCache(rig);
  await rig.run(rig.door.unlock());
  assert.deepEqual([rig.locks[0].counts.links, [...cache.kept]], [1, [rig.sim.address]]);
  rig.sim.restart();
  await rig.run(rig.door.lock());
  assert.deepEqual([...cache.kept], [rig.sim.address]);
});

for (const redialMs of [0, 300, 2500]) {
  Deno.test(`a redial that takes ${redialMs} ms makes the one link`, async () => {
    await using rig = createRig();
    const cache = withCache(rig, redialMs);
    await rig.run(rig.door.unlock());
    await rig.pass(60_000);
    await rig.run(rig.door.lock());
    assert.deepEqual([cache.redials, rig.sim.counts.links, rig.sim.moves], [1, 2, ["unlock", "lock"]]);
  });
}

Deno.test("a redial that is overtaken by the deadline leaves no link, and moves nothing", async () => {
  await using rig = createRig();
  withCache(rig, 60_000);
  await rig.run(rig.door.unlock());
  await rig.pass(60_000);
  assert.equal((await rig.failure(rig.door.lock({ timeoutMs: 1000 }))).code, "unreachable");
  await rig.pass(120_000);
  assert.deepEqual([rig.sim.counts.links, rig.sim.moves], [1, ["unlock"]]);
});

Deno.test("a kept table that leads frames astray is forgotten, and the move goes through", async () => {
  await using rig = createRig();
  const cache = withCache(rig);
  await rig.run(rig.door.unlock());
  await rig.pass(60_000);
  const { redial } = rig.radio;
  rig.radio.redial = async (...args) => Object.assign(await redial(...args), { write: () => Promise.resolve() });
  assert.equal((await rig.run(rig.door.lock())).state, "locked");
  assert.deepEqual([cache.redials, [...cache.kept]], [1, [rig.sim.address]]);
});

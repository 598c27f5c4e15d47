import { RadioError } from "../../ble/mod.ts";
import { assert } from "../support/assert.ts";
import { createRig } from "./rig.ts";

const NEIGHBOUR = { serial: "24310217-009999", rssi: -30 };
const DAY_MS = 86_400_000;

for (const faults of [{ swapFrames: true }, { copies: 8 }, { forgeCleartext: true }, { swapFrames: true, copies: 8 }]) {
  Deno.test(`${JSON.stringify(faults)} costs no session, no pull and no false event`, async () => {
    await using rig = createRig({ lock: { faults } });
    const opening = rig.door.open();
    const events = rig.record();
    await rig.run(opening);
    await rig.pass(60_000);
    const states = events.filter(({ type }) => type === "state").map(({ state }) => state);
    assert.deepEqual(states, ["unlocking", "unlocked", "pulling", "pulled", "unlocked"]);
    assert.deepEqual([rig.sim.pulls, rig.sim.counts.sessions], [1, 1]);
  });
}

Deno.test("an impostor gets no certificate and no command", async () => {
  await using rig = createRig({ lock: { faults: { impostor: true } } });
  assert.equal((await rig.failure(rig.door.unlock())).code, "impostor");
  assert.deepEqual([rig.sim.counts.certificates, rig.sim.commands, rig.sim.links], [0, [], 0]);
});

for (const faults of [{}, { factoryReset: true }]) {
  Deno.test(`a device that copies our serial, with faults ${JSON.stringify(faults)}, does not hide the real lock`, async () => {
    await using rig = createRig({ others: [{ faults }] });
    await rig.run(rig.door.unlock());
    assert.deepEqual(rig.locks.map(({ counts }) => [counts.links, counts.certificates]), [[1, 0], [1, 1]]);
  });
}

Deno.test("a closer neighbour is never connected to where serials show", async () => {
  await using rig = createRig({ others: [NEIGHBOUR] });
  await rig.run(rig.door.unlock());
  assert.equal(rig.locks[0].counts.links, 0);
});

Deno.test("without serials the handshake tells, and the remembered address goes first from then on", async () => {
  await using rig = createRig({ others: [NEIGHBOUR], radio: { hideServices: true } });
  await rig.run(rig.door.unlock());
  await rig.pass(DAY_MS);
  await rig.run(rig.door.lock());
  assert.deepEqual([rig.locks[0].counts.links, rig.locks[0].counts.certificates], [1, 0]);
});

Deno.test("without serials, a neighbour whose links always fail does not hold ours up", async () => {
  await using rig = createRig({ others: [{ ...NEIGHBOUR, faults: { flapMs: 10 } }], radio: { hideServices: true } });
  assert.equal((await rig.run(rig.door.unlock({ timeoutMs: 6000 }))).state, "unlocked");
});

for (const [rssi, timeoutMs] of [[-95, 4000], [-30, 13_000]]) {
  Deno.test(`without serials, a neighbour at ${rssi} dBm whose connect hangs leaves ours its turn`, async () => {
    await using rig = createRig({
      others: [{ ...NEIGHBOUR, rssi, faults: { connectMs: 60_000 } }],
      radio: { hideServices: true },
    });
    assert.equal((await rig.run(rig.door.unlock({ timeoutMs }))).state, "unlocked");
  });
}

Deno.test("without serials, a neighbour that has lost its clock and refuses our time holds ours up for one try", async () => {
  const others = [{ ...NEIGHBOUR, faults: { clockLost: true } }];
  await using rig = createRig({ others, radio: { hideServices: true }, lock: { faults: { clockLost: true } } });
  assert.equal((await rig.run(rig.door.unlock({ timeoutMs: 5000 }))).state, "unlocked");
});

Deno.test("without serials, a neighbour alone is tried once, and named in the error", async () => {
  await using rig = createRig({ others: [NEIGHBOUR], radio: { hideServices: true }, lock: { faults: { away: true } } });
  assert.match((await rig.failure(rig.door.unlock())).message, /not found.*Another lock answered/);
  assert.equal(rig.locks[0].counts.links, 1);
});

for (const hideServices of [false, true]) {
  Deno.test(`a new address after a restart is found and remembered, services hidden: ${hideServices}`, async () => {
    const remembered = [];
    const addresses = { recall: () => null, remember: (address) => remembered.push(address), isOtherLock: () => false };
    await using rig = createRig({ others: [NEIGHBOUR], radio: { hideServices }, addresses });
    await rig.run(rig.door.unlock());
    const before = rig.sim.address;
    rig.sim.restart();
    await rig.run(rig.door.lock());
    assert.deepEqual(remembered, [before, rig.sim.address]);
  });
}

Deno.test("a lock that does not advertise is tried at its remembered address", async () => {
  await using rig = createRig({ radio: { advertMs: DAY_MS } });
  const addresses = { recall: () => rig.sim.address, remember() {}, isOtherLock: () => false };
  assert.equal((await rig.run(rig.connect(rig.sim, { addresses }).unlock())).state, "unlocked");
});

for (const [reportedMaxWrite, maxWrite, mtu] of [[null], [0], [20], [23], [182, 182], [244, 244, 160]]) {
  Deno.test(`an adapter that reports ${reportedMaxWrite} and carries ${maxWrite ?? 244}, lock ${mtu ?? 244}, works`, async () => {
    await using rig = createRig({ lock: { mtu, faults: { reportedMaxWrite, maxWrite } } });
    await rig.run(rig.door.unlock());
    assert.equal(rig.sim.counts.links, 1);
  });
}

Deno.test("an MTU that really is too small is named", async () => {
  await using rig = createRig({ lock: { faults: { reportedMaxWrite: 20, maxWrite: 20 } } });
  const { code, message } = await rig.failure(rig.door.unlock());
  assert.equal(code, "radio");
  assert.match(message, /ATT MTU of at least 156/);
});

Deno.test("a lost clock is set on the same link, with a fresh time for each try, however often the alert is copied", async () => {
  await using rig = createRig({ lock: { faults: { clockLost: true, refuseTimes: 2, copies: 8 } } });
  await rig.run(rig.door.unlock());
  assert.deepEqual([rig.cloud.calls, rig.sim.counts.links], [Array(3).fill("signedTime"), 1]);
});

Deno.test("a lost clock fails by that name when the cloud is down, or after five refused times", async () => {
  await using rig = createRig({ lock: { faults: { clockLost: true, refuseTimes: 99 } } });
  assert.equal((await rig.failure(rig.door.unlock())).code, "no-time");
  assert.equal(rig.cloud.calls.length, 5);
  rig.cloud.state = "down";
  assert.match((await rig.failure(rig.door.unlock())).message, /lost its clock.*cloud is down/);
});

Deno.test("the lock's wish for the time is met inside the session", async () => {
  await using rig = createRig({ link: "held" });
  await rig.pass(1000);
  for (let count = 0; count < 5; count++) rig.sim.emit(Uint8Array.of(0xa4));
  await rig.pass(1000);
  await rig.run(rig.door.unlock());
  assert.deepEqual([rig.sim.counts.times, rig.sim.counts.sessions, rig.cloud.calls.length], [1, 1, 1]);
});

Deno.test("an expired certificate is renewed once; with the cloud down, the error says when it expired", async () => {
  await using rig = createRig({ lock: { faults: { copies: 8 } } });
  await rig.pass(11 * DAY_MS);
  rig.cloud.state = "down";
  const { code, message } = await rig.failure(rig.door.unlock());
  assert.equal(code, "certificate");
  assert.match(message, /expired at 2026-12-31T00:00:00.000Z.*cloud is down/);
  rig.cloud.state = "up";
  await rig.run(rig.door.unlock());
  assert.deepEqual(rig.cloud.calls, ["renew", "renew"]);
});

Deno.test("a lock that refuses the new certificate too is not asked a third time", async () => {
  await using rig = createRig();
  rig.sim.authority.check = () => null;
  assert.equal((await rig.failure(rig.door.unlock())).code, "certificate");
  assert.deepEqual([rig.cloud.calls, rig.sim.counts.certificates], [["renew"], 2]);
});

Deno.test("alert 1 gets fresh handshakes, then one new certificate, then an error", async () => {
  await using rig = createRig({ lock: { faults: { refuseHellos: 99 } } });
  assert.equal((await rig.failure(rig.door.unlock())).code, "refused");
  assert.deepEqual([rig.cloud.calls, rig.sim.faults.refuseHellos], [["renew"], 95]);
  rig.sim.faults.refuseHellos = 2;
  await rig.run(rig.door.unlock());
  assert.deepEqual(rig.cloud.calls, ["renew"]);
});

Deno.test("a factory reset stops the call", async () => {
  await using rig = createRig({ lock: { faults: { factoryReset: true } } });
  assert.equal((await rig.failure(rig.door.unlock())).code, "factory-reset");
  assert.equal(rig.sim.counts.links, 1);
});

for (let alert = 0; alert <= 7; alert++) {
  Deno.test(`alert ${alert} in the middle of a pull neither fails nor repeats it`, async () => {
    await using rig = createRig({ lock: { state: 2 } });
    setTimeout(() => rig.sim.alert(alert), 800);
    await rig.run(rig.door.pull());
    assert.deepEqual([rig.sim.pulls, rig.sim.counts.sessions], [1, alert === 0 ? 1 : 2]);
  });
}

for (const [code, tries] of [["adapter-off", 1], ["no-adapter", 1], ["denied", 1], ["crashed", 3], ["hung", 3]]) {
  Deno.test(`a radio that is ${code} fails a call after ${tries} tries, with its own message`, async () => {
    const lines = [];
    await using rig = createRig({ trace: (line) => lines.push(line) });
    rig.radio.failure = new RadioError(code, "The cure.");
    const error = await rig.failure(rig.door.unlock());
    assert.deepEqual([error.code, error.message, error.cause.code, lines.length], ["radio", "The cure.", code, tries]);
  });
}

// What is particular to a proxy, on a fake clock: its firmwares, its one subscriber and its Wi-Fi.
import { fromHex } from "../../internal/bytes.ts";
import { createLock } from "../../lock/mod.ts";
import { SimRadio } from "../../sim/mod.ts";
import { ABSENT, echoDevices, hear, INBOX, OUTBOX, reach } from "../ble/echo_radio.ts";
import { newSimLock, syncCrypto } from "../lock/rig.ts";
import { assert } from "../support/assert.ts";
import { fakeClock } from "../support/fake_clock.ts";
import { KEY, memoryProxy, OTHER_KEY } from "./support.ts";

/** Runs `body` while the clock goes from timer to timer, and then checks that closing leaves nothing behind. */
function test(name, options, body) {
  Deno.test(name, async () => {
    using clock = fakeClock();
    const devices = options.locks ? [newSimLock()] : echoDevices({}, {});
    const air = new SimRadio(devices, { roundTripMs: 30, advertMs: 100 });
    const site = memoryProxy(air, options);
    await clock.run((async () => {
      await using stack = new AsyncDisposableStack();
      const open = (options) => stack.use(site.open(options));
      const [radio, [device, other]] = [open(), devices];
      const { serial, name } = device;
      const door = options.locks &&
        stack.use(createLock({ serial, name, radio, credentials: device.enrol(), provider: syncCrypto, link: "held" }));
      await body({ ...site, air, open, radio, device, other, door });
    })());
    site.wifi.comeBack();
    for (const device of devices) device.restart();
    await clock.pass(0);
    assert.deepEqual([site.proxy.clients, clock.timers()], [0, 0]);
  });
}

const pass = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
const count = (proxy, id) => proxy.requests.filter((each) => each === id).length;
const [SUBSCRIBE, LINK, LINK_STATE, WRITE, UNSUBSCRIBE, WRITTEN, SCAN_MODE, INTERVAL] = [
  66,
  68,
  69,
  75,
  87,
  83,
  127,
  145,
];

for (const firmware of ["2024.10", "2025.2", "2025.5", "2025.8", "2025.10", "2026.3", "2026.7", "2026.8", "2028.1"]) {
  for (const key of [undefined, KEY]) {
    const options = { firmware, key, locks: true, passive: true };
    test(`firmware ${firmware}, ${key ? "Noise" : "plain"}, passive: a door opens`, options, async (site) => {
      assert.equal((await site.door.open()).state, "unlocked");
      await pass(200_000);
      assert.deepEqual([site.device.pulls, site.device.counts.links, site.door.status.connected], [1, 1, true]);
      assert.deepEqual([count(site.proxy, SUBSCRIBE), count(site.proxy, UNSUBSCRIBE)], [1, 0]);
      assert.equal(count(site.proxy, INTERVAL), parseInt(firmware) >= 2026 ? 1 : 0);
    });
  }
}

for (const [firmware, name, asked] of [["2025.4", null, 0], ["2025.5", "Lock-4710", 1]]) {
  test(`a passive scan on ${firmware} gives the name ${name}`, { firmware, passive: true }, async (site) => {
    const advert = await hear(site.radio, site.device.address);
    assert.deepEqual([advert.name, advert.services[0].slice(0, 4), count(site.proxy, SCAN_MODE)], [
      name,
      "2431",
      asked,
    ]);
  });
}

for (
  const [options, key, code, message] of [
    [{ key: KEY }, OTHER_KEY, "denied", /door\.local has another key\. Copy/],
    [{ key: KEY }, null, "denied", /needs a key/],
    [{}, KEY, "denied", /has no encryption/],
    [{ password: true, firmware: "2025.2" }, null, "denied", /wants a password/],
    [{ features: 33 }, null, "unsupported", /only listens/],
    [{ features: 0 }, null, "unsupported", /does not offer Bluetooth/],
    [{ features: 7 }, null, "unsupported", /too old/],
  ]
) {
  test(`${message.source} is said before any subscription`, options, async ({ open, device, proxy }) => {
    await assert.rejects(hear(open({ key }), device.address), { name: "RadioError", code, message });
    assert.equal(count(proxy, SUBSCRIBE), 0);
    if (code === "denied" && !options.password) assert.deepEqual(proxy.requests, []);
  });
}

test("another major version of the API is refused", {}, async ({ radio, device, proxy, inject }) => {
  proxy.loses.add(2);
  setTimeout(inject, 10, fromHex("0002020802"));
  await assert.rejects(hear(radio, device.address), /unknown version of the API \(version 2\)/);
});

test("a proxy with all the clients that it takes says so", {}, async ({ radio, device, proxy }) => {
  for (let index = 0; index < 5; index++) proxy.accept({ on() {}, write() {}, end() {}, destroy() {} });
  await assert.rejects(hear(radio, device.address), /hung up before it answered/);
  proxy.restart();
  await hear(radio, device.address);
});

test("old firmware that another client holds is named, and left as it was", { firmware: "2026.6" }, async (site) => {
  const rival = site.open();
  const theirs = await reach(rival, site.other);
  await assert.rejects(hear(site.radio, site.device.address), { code: "denied", message: /Home Assistant.*Disable/ });
  await pass(30_000);
  assert.equal(theirs.closed.aborted, false);
  await rival.close();
  await hear(site.radio, site.device.address);
});

test("losing new firmware to another client ends the links, with ever longer pauses", {}, async (site) => {
  const { radio, device, proxy } = site;
  for (const pauseMs of [10_000, 20_000]) {
    const link = await reach(radio, device);
    // A client that subscribes and does nothing more.
    const listeners = {};
    proxy.accept({ on: (event, listener) => listeners[event] = listener, write() {}, end() {}, destroy() {} });
    listeners.data(fromHex("0002420801"));
    await new Promise((resolve) => link.closed.addEventListener("abort", resolve));
    assert.match(link.closed.reason.message, /Home Assistant/);
    await pass(pauseMs - 1);
    const subscriptions = count(proxy, SUBSCRIBE);
    await assert.rejects(hear(radio, device.address), /Home Assistant/);
    assert.deepEqual([device.peers.size, count(proxy, SUBSCRIBE)], [0, subscriptions]);
    listeners.close();
    await pass(1);
  }
});

test("one lost answer is not taken for another client", {}, async ({ radio, device, proxy }) => {
  const link = await reach(radio, device);
  const before = count(proxy, LINK);
  proxy.loses.add(LINK_STATE);
  while (count(proxy, LINK) === before) await pass(100);
  proxy.loses.clear();
  await pass(20_000);
  assert.equal(link.closed.aborted, false);
});

test("the links of an earlier subscriber are ended, so that their devices advertise", {}, async (site) => {
  await reach(site.open(), site.device);
  await (await reach(site.radio, site.device)).write(INBOX, Uint8Array.of(1));
  assert.deepEqual([site.device.peers.size, site.device.received.length], [1, 1]);
});

test("a link that was there already is ended and made anew", { firmware: "2025.1" }, async (site) => {
  await hear(site.radio, site.device.address);
  const listeners = {};
  site.proxy.accept({ on: (event, listener) => listeners[event] = listener, write() {}, end() {}, destroy() {} });
  site.device.address = "00:00:00:00:00:7F";
  await hear(site.radio, site.device.address);
  // Another client logs in and connects to that address.
  listeners.data(fromHex("000003" + "000844087f100518012001"));
  await pass(100);
  const [theirs] = site.device.peers;
  assert.equal((await site.radio.connect(site.device.address)).maxWrite, 244);
  assert.deepEqual([theirs !== undefined, site.device.peers.has(theirs), site.device.peers.size], [true, false, 1]);
  listeners.close();
});

test("a full proxy, and a device that has left, each fail their own connect", { slots: 1 }, async (site) => {
  const { radio, device, other } = site;
  const link = await reach(radio, device);
  await assert.rejects(reach(radio, other), { code: "failed", message: /no free connection slot/ });
  await link.disconnect();
  other.faults.connectMs = 600_000;
  await assert.rejects(radio.connect(other.address), { code: "failed", message: /could not connect/ });
  await reach(radio, device);
});

test("a device that lacks a characteristic has its cache cleared", {}, async ({ radio, device, proxy }) => {
  const link = await reach(radio, device);
  await assert.rejects(link.write(ABSENT, Uint8Array.of(1)), { code: "unsupported" });
  const before = count(proxy, LINK);
  await link.disconnect();
  assert.equal(count(proxy, LINK) - before, 2);
});

for (const [how, options] of [["expired", () => ({ timeoutMs: 2000 })], ["was cancelled", cancelSoon]]) {
  test(`a move that ${how} while the Wi-Fi was out never runs`, { locks: true, key: KEY }, async (site) => {
    await site.door.refresh();
    site.wifi.isOut = true;
    const began = Date.now();
    await assert.rejects(site.door.open(options()), { name: "LockError" });
    assert(Date.now() - began < 2500);
    const writes = count(site.proxy, WRITE);
    site.wifi.comeBack();
    assert.equal(count(site.proxy, WRITE), writes);
    await pass(60_000);
    assert.deepEqual([site.device.moves, site.door.status.state], [[], "locked"]);
  });
}

function cancelSoon() {
  const cancel = new AbortController();
  setTimeout(() => cancel.abort(), 2000);
  return { signal: cancel.signal };
}

test("a move that is still wanted when the Wi-Fi comes back runs once", { locks: true }, async (site) => {
  await site.door.refresh();
  site.wifi.isOut = true;
  setTimeout(site.wifi.comeBack, 3000);
  await site.door.open();
  assert.deepEqual([site.device.pulls, site.device.counts.links], [1, 1]);
});

test(
  "closing while the Wi-Fi is out is quick, and discards what was written",
  {},
  async ({ radio, device, wifi, proxy }) => {
    const link = await reach(radio, device);
    wifi.isOut = true;
    const write = assert.rejects(link.write(INBOX, Uint8Array.of(1)));
    await pass(1);
    const began = Date.now();
    await Promise.all([radio.close(), write]);
    assert(Date.now() - began <= 2000);
    wifi.comeBack();
    await pass(1000);
    assert.equal(count(proxy, WRITE), 0);
  },
);

test("calling back a write that the proxy has costs no other link", {}, async ({ radio, device, other }) => {
  const [link, neighbour] = [await reach(radio, device), await reach(radio, other)];
  const write = assert.rejects(link.write(INBOX, Uint8Array.of(1)));
  await pass(1);
  await Promise.all([link.disconnect(), write]);
  await pass(20_000);
  assert.deepEqual([device.received, neighbour.closed.aborted], [[], false]);
});

test("a write or a disconnect that gets no answer ends the connection", {}, async ({ radio, device, other, proxy }) => {
  proxy.loses.add(WRITTEN);
  await assert.rejects((await reach(radio, device)).write(INBOX, Uint8Array.of(1)), /stopped answering/);
  const [link, neighbour] = [await reach(radio, device), await reach(radio, other)];
  proxy.loses.add(LINK_STATE);
  await link.disconnect();
  proxy.loses.clear();
  await pass(12_000);
  assert.match(neighbour.closed.reason.message, /no answer to a disconnect/);
});

test("an outage makes the state unknown within 28 s, and the link returns after it", { locks: true }, async (site) => {
  await site.door.refresh();
  site.wifi.isOut = true;
  await pass(28_000);
  assert.equal(site.door.status.state, "unknown");
  await assert.rejects(site.door.unlock(), { code: "radio", message: /cannot be reached.*Wi-Fi/ });
  site.wifi.comeBack();
  await pass(40_000);
  assert.deepEqual([site.door.status.state, site.device.moves], ["locked", []]);
});

test("a restart of the proxy in the middle of a pull does not pull again", { locks: true }, async (site) => {
  let timer;
  const onProgress = (progress) => progress === "pulling" && (timer ??= setTimeout(() => site.proxy.restart(), 50));
  await site.door.open({ onProgress }).catch(({ code }) => assert.equal(code, "outcome-unknown"));
  await pass(30_000);
  assert.deepEqual([site.device.pulls, site.device.counts.links], [1, 2]);
});

test("pings are answered, unknown messages skipped, and bad bytes end the link", {}, async (site) => {
  const link = await reach(site.radio, site.device);
  await link.subscribe(OUTBOX, () => {});
  site.inject(fromHex("000007" + "000024" + "0002e707ffff"));
  await pass(1);
  assert.deepEqual([site.proxy.requests.at(-1), link.closed.aborted], [8, false]);
  site.inject(fromHex("00014f08"));
  await pass(1);
  assert.match(link.closed.reason.message, /cannot be read \(a message that is not valid protobuf\)/);
});

test("a scanner that fails is reported, and one that recovers is used", {}, async ({ radio, air, device }) => {
  air.failure = new Error("stuck");
  await assert.rejects(hear(radio, device.address), /cannot scan/);
  air.failure = undefined;
  await pass(1000);
  await hear(radio, device.address);
});

test("a proxy is kept between scans, and let go after an idle minute", {}, async ({ radio, device, proxy }) => {
  await hear(radio, device.address);
  await pass(59_000);
  await hear(radio, device.address);
  await pass(61_000);
  assert.deepEqual([count(proxy, SUBSCRIBE), proxy.clients], [1, 0]);
  await hear(radio, device.address);
});

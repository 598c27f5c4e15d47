// What every Radio must do. Each kind of radio runs these same tests.
import type { Link, Radio } from "../../ble/mod.ts";
import { sleep } from "../../internal/wait.ts";
import type { SimRadio } from "../../sim/mod.ts";
import { assert } from "../support/assert.ts";
import { until } from "../support/until.ts";
import { ABSENT, BOTH, type EchoDevice, echoDevices, echoRadio, hear, INBOX, OUTBOX, reach } from "./echo_radio.ts";

/** Puts the radio under test in front of the simulated one. Whatever else it starts goes on the stack. */
export type Wrap = (air: SimRadio, stack: AsyncDisposableStack) => Radio | Promise<Radio>;

/** What SimpleBLE by itself cannot do on Linux. */
export interface Gaps {
  readonly hidesServices?: boolean;
  readonly connectBlocks?: boolean;
}

async function echo(link: Link, ...bytes: number[]) {
  const { promise, resolve } = Promise.withResolvers<Uint8Array>();
  await link.subscribe(OUTBOX, resolve);
  await link.write(INBOX, Uint8Array.from(bytes));
  assert.deepEqual([...await promise], bytes);
}

export function radioSuite(name: string, wrap: Wrap, gaps: Gaps = {}): void {
  type Body = (radio: Radio, device: EchoDevice, other: EchoDevice) => Promise<void>;
  const test = (title: string, body: Body, roundTripMs = 0) =>
    Deno.test(`${name}: ${title}`, async () => {
      await using stack = new AsyncDisposableStack();
      const [device, other] = echoDevices({ rssi: -61 }, {});
      const air = stack.use(echoRadio([device!, other!], roundTripMs));
      await body(stack.use(await wrap(air, stack)), device!, other!);
    });

  test("an advert is the same before and after a link", async (radio, device) => {
    const services = gaps.hidesServices ? [] : ["24310000-0217-0047-1000-000000000000", INBOX.service];
    const expected = { address: device.address, name: "Lock-4710", rssi: -61, services };
    assert.deepEqual(await hear(radio, device.address), expected);
    await (await radio.connect(device.address)).disconnect();
    assert.deepEqual(await hear(radio, device.address), expected);
  });

  test(
    "a scan that joins another hears what that one has heard, and leaves it running",
    async (radio, device, other) => {
      other.faults.away = true;
      const heard = new Set<string>();
      const stop = new AbortController();
      const first = radio.scan(({ address }) => heard.add(address), stop);
      await until(() => heard.has(device.address));
      await hear(radio, device.address);
      other.faults.away = false;
      await until(() => heard.has(other.address));
      stop.abort();
      await first;
    },
  );

  test("neither a linked device nor one that has left is an advert", async (radio, device, other) => {
    await hear(radio, other.address);
    other.faults.away = true;
    const link = await reach(radio, device);
    await echo(link, 1);
    const [gone, heard] = [other.address, new Set<string>()];
    const stop = new AbortController();
    const scan = radio.scan(({ address }) => heard.add(address), stop);
    await echo(link, 2);
    other.address = "C0:00:00:00:00:01";
    other.faults.away = false;
    await until(() => heard.has(other.address));
    stop.abort();
    await scan;
    assert.deepEqual([heard.has(gone), heard.has(device.address)], [false, false]);
  });

  test(
    "bytes of every value and length arrive whole and in order, on their own characteristic",
    async (radio, device) => {
      const link = await reach(radio, device);
      assert.equal(link.maxWrite, 244);
      const [notified, indicated]: Uint8Array[][] = [[], []];
      await Promise.all([
        link.subscribe(OUTBOX, (data) => notified!.push(data)),
        link.subscribe(BOTH, (data) => indicated!.push(data), { indicate: true }),
      ]);
      const frames = [1, 20, 20, 153, 244].map((length) => Uint8Array.from({ length }, (_, i) => i + length - 1));
      await Promise.all(frames.map((frame) => link.write(INBOX, frame)));
      await link.write(BOTH, Uint8Array.of(0, 10, 0));
      await until(() => indicated!.length > 0);
      assert.deepEqual({ notified, indicated }, { notified: frames, indicated: [Uint8Array.of(0, 10, 0)] });
    },
    4,
  );

  test("an MTU that is not reported is null", async (radio, device) => {
    device.faults.reportedMaxWrite = null;
    assert.equal((await reach(radio, device)).maxWrite, null);
  });

  test("a refused call fails alone", async (radio, device) => {
    await assert.rejects(radio.connect("C0:00:00:00:00:02"), { name: "RadioError", code: "not-found" });
    const link = await reach(radio, device);
    await assert.rejects(radio.connect(device.address), { name: "RadioError", code: "failed" });
    await assert.rejects(link.write(INBOX, new Uint8Array(245)), { name: "RadioError", code: "failed" });
    await assert.rejects(link.write(ABSENT, Uint8Array.of(1)), { name: "RadioError" });
    await assert.rejects(link.subscribe(ABSENT, () => {}), { name: "RadioError" });
    await echo(link, 1);
  });

  test("a device's last words come before its drop, and it can be reached again", async (radio, device) => {
    for (let round = 0; round < 3; round++) {
      const link = await reach(radio, device);
      const values: number[] = [];
      await link.subscribe(OUTBOX, ([value]) => values.push(value!));
      const [peer] = device.peers;
      peer!.receive("00000301", Uint8Array.of(round));
      queueMicrotask(() => peer!.drop());
      await until(() => link.closed.aborted);
      assert.deepEqual([values, link.closed.reason.code], [[round], "not-connected"]);
      await assert.rejects(link.write(INBOX, Uint8Array.of(1)), { code: "not-connected" });
      await link.disconnect();
    }
  });

  test("once a disconnect has resolved, no earlier write arrives, not even on the next link", async (radio, device) => {
    const link = await reach(radio, device);
    const writes = Promise.allSettled([1, 2, 3, 4].map((byte) => link.write(INBOX, Uint8Array.of(byte))));
    await sleep(20);
    await link.disconnect();
    const before = device.received.length;
    assert.equal((await writes).at(-1)?.status, "rejected");
    await echo(await reach(radio, device), 9);
    assert.deepEqual(device.received.slice(before), [Uint8Array.of(9)]);
  }, 200);

  test("a disconnect in a flood of values ends the link", async (radio, device) => {
    const link = await reach(radio, device);
    let values = 0;
    await link.subscribe(OUTBOX, () => values++);
    const flood = setInterval(() => device.peers.forEach((peer) => peer.receive("00000301", new Uint8Array(99))), 1);
    try {
      await until(() => values > 20);
      await link.disconnect();
      await until(() => device.peers.size === 0);
    } finally {
      clearInterval(flood);
    }
    await echo(await reach(radio, device), 1);
  });

  test("an aborted connect rejects with the reason and leaves no link", async (radio, device) => {
    await hear(radio, device.address);
    device.faults.connectMs = 300;
    const giveUp = new AbortController();
    const connecting = radio.connect(device.address, giveUp);
    await sleep(50);
    giveUp.abort("enough");
    await assert.rejects(connecting, (reason) => reason === "enough");
    device.faults.connectMs = 0;
    const link = await reach(radio, device);
    await sleep(400);
    await echo(link, 1);
    assert.equal(device.peers.size, 1);
  });

  if (!gaps.connectBlocks) {
    test("a slow connect holds up no other device", async (radio, device, distant) => {
      await hear(radio, distant.address);
      distant.faults.connectMs = 600_000;
      const giveUp = new AbortController();
      const slow = radio.connect(distant.address, giveUp).catch((reason) => reason);
      await sleep(50);
      await echo(await reach(radio, device), 1);
      giveUp.abort("still waiting");
      assert.equal(await slow, "still waiting");
    });
  }

  test("close drops every link", async (radio, device, other) => {
    const links = [await reach(radio, device), await reach(radio, other)];
    await radio.close();
    assert.deepEqual(links.map(({ closed }) => closed.aborted), [true, true]);
    await until(() => device.peers.size + other.peers.size === 0);
  });
}
